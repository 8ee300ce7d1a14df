"""Puts the parts of a PyPSA network together."""

from pathlib import Path
from typing import Any

import numpy as np

from unserved.io.foreign.assembly import Assembly
from unserved.io.foreign.pypsa import forms
from unserved.io.foreign.pypsa.branches import add_branches
from unserved.io.foreign.pypsa.converters import add_converters
from unserved.io.foreign.pypsa.injections import add_injections
from unserved.io.foreign.pypsa.network import Network
from unserved.io.options import ReadOptions
from unserved.model import Model


def is_pypsa(source: Any) -> bool:
    return hasattr(source, "buses") and hasattr(source, "snapshot_weightings")


def from_pypsa(network: Any) -> Model:
    return _model(forms.from_object(network), "PyPSA network", [])


def read_pypsa(path: Path, options: ReadOptions) -> Model:
    warnings: list[str] = []
    tables = forms.from_folder(path, options, warnings) if path.is_dir() else forms.from_netcdf(path)
    return _model(tables, path.resolve().stem, warnings)


def _model(tables: forms.Tables, name: str, warnings: list[str]) -> Model:
    out = Assembly(name if tables.name in ("", "Unnamed Network") else tables.name, tables.file)
    out.warnings += warnings
    with np.errstate(all="ignore"):
        net = Network(tables, out)
        _buses(net)
        add_injections(net)
        add_branches(net)
        for table in ("links", "processes"):
            add_converters(net, table)
    net.add_profiles()
    for table in ("shunt_impedances", "global_constraints"):
        out.note(f"{table.replace('_', ' ')} are ignored", net[table].index)
    for table in ("generators", "links"):
        sheet = net[table]
        ramped = ~np.isnan(sheet.numbers("ramp_limit_up", np.nan)) | sheet.flags("committable", False)
        out.note("ramp limits and unit commitment are ignored", sheet.index[ramped])
    return out.model()


def _buses(net: Network) -> None:
    buses = net.buses
    carriers = np.array([net.carrier[name] for name in buses.index], object)
    x, y = buses.numbers("x", 0.0), buses.numbers("y", 0.0)
    position = {"x": x, "y": y} if x.any() or y.any() else {}
    net.out.add("nodes", carriers != "", id=buses.index, carrier=carriers, type="bus", **position)
    net.out.note("buses of emissions are left out, with what is attached to them", buses.index[carriers == ""])
