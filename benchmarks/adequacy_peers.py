"""Simulates years of a copper plate in assetra or gen-adequacy, and prints seconds per year, LOLE, EENS and version.

It imports nothing of ours, so that it can run in an environment of its own: assetra needs an older xarray than PyPSA.

    python adequacy_peers.py PEER YEARS < system.json
"""

import json
import sys
import time
from collections.abc import Callable
from importlib import metadata

import numpy as np

Simulate = Callable[[int], tuple[float, float]]


def gen_adequacy(units: list[list[float]], load: np.ndarray) -> Simulate:
    from gen_adequacy import Generator, SingleNodeSystem

    kinds, counts = np.unique(units, axis=0, return_counts=True)
    generators = [
        Generator(mw, 1 - q, repair_h / q, int(n)) for (mw, q, repair_h), n in zip(kinds, counts, strict=True)
    ]
    system, random = SingleNodeSystem(generators, load), np.random.default_rng(0)

    def simulate(years: int) -> tuple[float, float]:
        hours = energy = 0.0
        for _ in range(years):
            short = np.maximum(load - system.generation_trace(rng=random), 0)
            hours, energy = hours + np.count_nonzero(short), energy + short.sum()
        return hours / years, energy / years

    return simulate


def assetra(units: list[list[float]], load: np.ndarray) -> Simulate:
    import xarray as xr
    from assetra.metrics import ExpectedUnservedEnergy, LossOfLoadHours
    from assetra.simulation import ProbabilisticSimulation
    from assetra.system import EnergySystemBuilder
    from assetra.units import DemandUnit, StochasticUnit

    times = xr.date_range("1979-01-01", periods=len(load), freq="h").as_unit("ns")

    def hourly(values: float | np.ndarray) -> xr.DataArray:
        return xr.DataArray(np.ones(len(load)) * values, coords={"time": times})

    builder = EnergySystemBuilder()
    builder.add_unit(DemandUnit(0, hourly(load)))
    for number, (mw, q, _) in enumerate(units, 1):
        builder.add_unit(StochasticUnit(number, mw, hourly(mw), hourly(q)))
    system = builder.build()

    def simulate(years: int) -> tuple[float, float]:
        simulation = ProbabilisticSimulation(times[0], times[-1], years)
        simulation.assign_energy_system(system)
        simulation.run()
        return LossOfLoadHours(simulation).evaluate(), ExpectedUnservedEnergy(simulation).evaluate()

    return simulate


if __name__ == "__main__":
    peer, years, given = sys.argv[1], int(sys.argv[2]), json.load(sys.stdin)
    simulate = {"assetra": assetra, "gen-adequacy": gen_adequacy}[peer](given["units"], np.array(given["load"]))
    simulate(2)
    start = time.process_time()
    lole, eens = simulate(years)
    print(json.dumps([(time.process_time() - start) / years, float(lole), float(eens), metadata.version(peer)]))
