"""The search for the ways to fail, on which the errors of rare losses rest."""

import numpy as np
import pytest
from scipy.stats import binom

import unserved
from tests.support.random_models import coupled_model
from unserved import Execution, Model
from unserved.engine import Evaluator
from unserved.stochastic import Shortfalls, build_system, learn
from unserved.stochastic.mixture.cuts import ANYBODY, CutFinder
from unserved.studies.adequacy import CarrierStop


def ring(nodes):
    """Each node has a demand and two links, and every other one a source that never fails."""
    names = [f"n{k}" for k in range(nodes)]
    link = {"capacity_mw": 100, "unavailability": 0.002}
    return Model.from_frames(
        nodes=[{"id": name, "carrier": "gas"} for name in names],
        links=[{"id": f"l{k}", "from": names[k - 1], "to": name} | link for k, name in enumerate(names)],
        sources=[{"id": f"s_{name}", "node": name, "capacity_mw": 100, "can_fail": False} for name in names[::2]],
        demands=[{"id": f"d_{name}", "node": name, "mw": 10, "group": "all"} for name in names],
    )


@pytest.mark.parametrize("seed", range(3))
def test_shrinking_by_cores_and_blocks_finds_the_cut_that_one_cause_at_a_time_does(seed):
    system = build_system(coupled_model(seed, 40, spare=0.8))
    losses, groups = Shortfalls(system, detail="groups"), len(system.problem.groups)
    finder = CutFinder(losses, np.eye(groups, dtype=bool), seed)
    probes = finder.probes(np.zeros(12, int), ANYBODY, np.zeros((0, len(system.causes)), bool), local=seed == 0)
    trials = finder.grown(probes, np.array([25.0]))[0]
    plain = trials.down.copy()
    for cause in np.argsort(-trials.place, axis=1).T:
        tried = plain & (np.arange(plain.shape[1]) != cause[:, None])
        plain = np.where(losses(tried, trials.condition).any(axis=1)[:, None], tried, plain)
    assert len(plain) > 6
    assert (finder.shrunk(trials) == plain).all()


def test_every_pair_that_fences_in_a_node_is_found_and_gives_the_closed_form():
    model = ring(120)
    cuts = learn(build_system(model), 1, Execution(), 8000).cut
    assert (cuts.sum(axis=1) == 2).sum() == 60
    found = unserved.adequacy(model, "sample", samples=8000).groups.iloc[0]
    assert found["edns_mw"] == pytest.approx(60 * 10 * 0.002**2, abs=3 * found["edns_mw_stderr"])
    assert found["edns_mw_stderr"] < 0.03 * found["edns_mw"]


def test_a_shortage_deep_enough_to_reach_the_highest_priority_is_not_missed():
    """Heat is cut if its own nine boilers fail, or, far more often, if all but one of the gas entries do."""
    towns, entry, boiler = [f"h{k}" for k in range(6)], 0.05, 0.01
    plant = {"fuel_node": "g", "heat_mw": 50, "efficiency": 1, "unavailability": boiler}
    model = Model.from_frames(
        nodes=[{"id": "g", "carrier": "gas"}, *({"id": town, "carrier": "heat"} for town in towns)],
        sources=[{"id": f"s{k}", "node": "g", "capacity_mw": 250, "unavailability": entry} for k in range(12)],
        plants=[{"id": f"{town}_{k}", "heat_node": town} | plant for town in towns for k in range(9)],
        demands=[
            {"id": "industry", "node": "g", "mw": 1500, "group": "gas", "priority": 2},
            *({"id": f"d_{town}", "node": town, "mw": 50, "group": town, "priority": 1} for town in towns),
        ],
    )
    heat = unserved.adequacy(model, "sample", samples=8000).system.set_index("carrier").loc["heat"]
    exact = binom.pmf([11, 12], 12, entry) @ [50, 300]
    assert heat["edns_mw"] == pytest.approx(exact, abs=3 * heat["edns_mw_stderr"], rel=0)
    assert heat["edns_mw_stderr"] < 0.2 * exact


def test_the_pilot_s_solves_are_in_proportion_to_the_samples(monkeypatch):
    system, counts, shed = build_system(coupled_model(3, 120)), [], Evaluator.shed
    monkeypatch.setattr(Evaluator, "shed", lambda own, states, *a: counts.append(len(states)) or shed(own, states, *a))
    for samples in (500, 5000):
        counts.clear()
        learn(system, 1, Execution(), samples)
        assert samples / 10 < sum(counts) < 2 * samples + len(system.causes)


def test_an_assessment_draws_on_from_the_same_samples_until_each_carrier_is_precise():
    model = coupled_model(2, 30)

    def run(most, error):
        return unserved.adequacy(model, "sample", samples=500, _stop=CarrierStop(500, most, None, carrier_error=error))

    plain, longer = unserved.adequacy(model, "sample", samples=500), run(50_000, 0.1)
    assert run(50_000, 5).system.equals(plain.system)
    assert 500 < longer.settings["samples"] < 50_000
    counted = longer.system[longer.system["eens_mwh"] > 1e-3 * longer.system["eens_mwh"].sum()]
    assert (counted["eens_mwh_stderr"] <= 0.1 * counted["eens_mwh"]).all()
    assert run(900, 0.001).settings["samples"] == 900
