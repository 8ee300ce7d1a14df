"""Loads, generators, external grids and storage."""

from typing import Any

import numpy as np
import pandas as pd

from unserved.io.foreign.assembly import Assembly
from unserved.io.foreign.pandapower.branches import working
from unserved.io.foreign.pandapower.net import Net, ids, nodes
from unserved.io.foreign.sheet import Sheet


def add_injections(net: Net, out: Assembly) -> None:
    """Needs the links, to find what each slack supplies."""
    _loads(net, out)
    _storage(net, out)
    units = [_generators(net, name, out) for name in ("gen", "sgen", "asymmetric_sgen")]
    units += [_grids(net, "ext_grid", "bus", out), _grids(net, "source_dc", "bus_dc", out)]
    if any(map(len, units)):
        frame = pd.concat([unit for unit in units if len(unit)], ignore_index=True)
        slack = frame.pop("slack").to_numpy(bool)
        frame.loc[slack, "dispatch_mw"] = _slack_dispatch(frame, slack, out)
        out.add("sources", **frame)
    shunt = net.working("shunt", "bus")[0]
    out.note("the active power of shunts is ignored", ids(shunt)[shunt.numbers("p_mw", 0.0) != 0])
    out.note("controllers are ignored, with their time series", ids(net["controller"]))


def _power(sheet: Sheet) -> np.ndarray:
    """At nominal voltage, in the table's own sign convention."""
    if sheet.name.startswith("asymmetric"):
        mw = sheet.numbers("p_a_mw", 0.0) + sheet.numbers("p_b_mw", 0.0) + sheet.numbers("p_c_mw", 0.0)
    elif sheet.name.endswith("ward"):
        mw = sheet.numbers("ps_mw") + sheet.numbers("pz_mw", 0.0)
    elif sheet.name == "motor":
        share = sheet.numbers("loading_percent", 100.0) / sheet.positive("efficiency_percent", 100.0)
        mw = sheet.numbers("pn_mech_mw") * share
    else:
        mw = sheet.numbers("p_dc_mw" if sheet.name == "load_dc" else "p_mw")
    return mw * sheet.numbers("scaling", 1.0)


def _loads(net: Net, out: Assembly) -> None:
    for name in ("load", "asymmetric_load", "motor", "ward", "xward", "load_dc"):
        bus = "bus_dc" if name == "load_dc" else "bus"
        sheet = working(net, name, out, bus)
        mw = _power(sheet)
        out.add_loads(ids(sheet), nodes(sheet, bus), mw, note=sheet.texts("name"))
        out.note("loads of 0 MW are left out", ids(sheet)[mw == 0])
        out.note("controllable loads are demand at p_mw", ids(sheet)[sheet.flags("controllable", False)])
        out.note("wards are read as their active power at nominal voltage", ids(sheet) if "ward" in name else ())


def _generators(net: Net, name: str, out: Assembly) -> pd.DataFrame:
    sheet = working(net, name, out, "bus")
    mw, slack = _power(sheet), sheet.flags("slack", False)
    limit = sheet.numbers("max_p_mw", np.nan, infinite=True)
    # A static generator is wind or solar at its present output, unless it is declared controllable.
    rated = ~np.isnan(limit) & (sheet.flags("controllable", False) | (name == "gen"))
    most = np.where(rated, limit, np.where(slack, np.inf, mw))
    draws = (most <= 0) & (mw < 0)
    out.add_loads(ids(sheet)[draws], nodes(sheet, "bus")[draws], -mw[draws], note=sheet.texts("name")[draws])
    out.note("generators that only draw power are read as demand", ids(sheet)[draws])
    out.note("generators with no active power are left out", ids(sheet)[(most <= 0) & ~draws])
    fixed = ~rated & ~slack & (most > 0)
    out.note("generators that are not controllable or have no max_p_mw give at most p_mw × scaling", ids(sheet)[fixed])
    out.note("external grids and slack generators with no max_p_mw are unlimited", ids(sheet)[slack & ~rated])
    least = sheet.numbers("min_p_mw", np.nan, infinite=True)
    return _units(
        net,
        sheet,
        "bus",
        capacity_mw=most,
        dispatch_mw=mw,
        min_mw=np.where(rated & (least > 0), np.minimum(least, most), np.nan),
        slack=slack,
        type="generator" if name == "gen" else "static generator",
    )[most > 0]


def _grids(net: Net, name: str, bus: str, out: Assembly) -> pd.DataFrame:
    sheet = working(net, name, out, bus)
    most = sheet.numbers("max_p_mw", np.inf, infinite=True)
    out.note("external grids and slack generators with no max_p_mw are unlimited", ids(sheet)[most == np.inf])
    return _units(net, sheet, bus, capacity_mw=most.clip(0), dispatch_mw=0.0, slack=True, type="external grid")


def _units(net: Net, sheet: Sheet, bus: str, **columns: Any) -> pd.DataFrame:
    costs = net["poly_cost"]
    costs = costs.take(costs.texts("et") == sheet.name)
    terms = np.column_stack([costs.numbers("cp1_eur_per_mw", 0.0), costs.numbers("cp2_eur_per_mw2", 0.0)])
    by_unit = dict(zip(costs.texts("element"), terms, strict=True))
    linear, square = np.array([by_unit.get(unit, (np.nan, np.nan)) for unit in sheet.index]).reshape(-1, 2).T
    cost = linear + square * np.nan_to_num(columns["capacity_mw"], posinf=0)
    return pd.DataFrame(
        {"id": ids(sheet), "node": nodes(sheet, bus), "cost": cost, "note": sheet.texts("name"), **columns}
    )


def _storage(net: Net, out: Assembly) -> None:
    sheet = working(net, "storage", out, "bus")
    # Positive power charges, so the least power is the greatest discharge.
    power = -sheet.numbers("min_p_mw", -sheet.numbers("sn_mva", abs(_power(sheet))))
    full, empty = sheet.numbers("max_e_mwh"), sheet.numbers("min_e_mwh", 0.0)
    level = (sheet.numbers("soc_percent", np.nan) / 100 * full - empty) / (full - empty)
    usable = (power > 0) & (full > empty)
    place = {"id": ids(sheet), "node": nodes(sheet, "bus"), "note": sheet.texts("name"), "type": "storage"}
    sizes = {"power_mw": power, "charge_mw": sheet.numbers("max_p_mw", np.nan).clip(0), "energy_mwh": full - empty}
    out.add("storages", usable, **place, **sizes, initial_level=level.clip(0, 1))
    out.note("storage that cannot discharge is left out", ids(sheet)[~usable])
    out.note(
        "the set points of storage are ignored: it discharges as needed", ids(sheet)[usable & (_power(sheet) != 0)]
    )


def _slack_dispatch(units: pd.DataFrame, slack: np.ndarray, out: Assembly) -> np.ndarray:
    """What balances each island, in equal parts where it has several slacks."""
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    names = pd.Index(out.frame("nodes").get("id", []))
    links = out.frame("links").reindex(columns=["from", "to"])
    ends = names.get_indexer(links["from"]), names.get_indexer(links["to"])
    count, island = connected_components(sparse.coo_array((np.ones(len(links)), ends), (len(names),) * 2), False)
    lack = np.zeros(count)
    for frame, column, sign in (
        (out.frame("demands"), "mw", 1),
        (out.frame("sources"), "dispatch_mw", -1),
        (units[~slack], "dispatch_mw", -1),
    ):
        if len(frame):
            np.add.at(lack, island[names.get_indexer(frame["node"])], sign * frame[column].to_numpy(float))
    own = island[names.get_indexer(units["node"][slack])]
    return lack[own] / np.bincount(own, minlength=count)[own]
