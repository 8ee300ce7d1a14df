"""Lines, transformers, switches and DC links."""

from typing import Any

import numpy as np

from unserved.io.foreign.assembly import BASE_MVA, Assembly, named
from unserved.io.foreign.pandapower.net import Net, ids, nodes
from unserved.io.foreign.pandapower.transformers import three_winding, two_winding
from unserved.io.foreign.sheet import Sheet

MAX_PARALLEL = 100
OUT_OF_SERVICE = "elements out of service, or at a bus that is, are left out"
_OPEN = "branches behind an open switch are left out"
_SWITCH_X_OVER_Z = 5**-0.5  # pandapower takes r / x = 2
_NO_RATING = 9e4  # converted cases write 99,999 kA or MVA for none


def add_branches(net: Net, out: Assembly) -> None:
    switch = net["switch"]
    kind = switch.texts("et", None)
    switch.reject(~np.isin(kind, ("b", "l", "t", "t3")), "et", "which is unknown", "Give b, l, t or t3.")
    closed = switch.flags("closed", True)
    opened = {et: switch.take(~closed & (kind == et)) for et in ("l", "t", "t3")}
    _lines(net, _closed(net, "line", ("from_bus", "to_bus"), opened["l"], out), out)
    _transformers(net, _closed(net, "trafo", ("hv_bus", "lv_bus"), opened["t"], out), out)
    _stars(net, opened["t3"], out)
    _impedances(net, out)
    links = out.frame("links")
    if len(links):
        out.note_ratings(
            links["id"].to_numpy(), links.reindex(columns=["capacity_mw"])["capacity_mw"].isna().to_numpy()
        )
    _couplers(net, switch.take(closed & (kind == "b")), out)
    out.note("open bus-bus switches are left out, and are never closed", ids(switch)[~closed & (kind == "b")])
    _dc_links(net, out)


def working(net: Net, name: str, out: Assembly, *buses: str) -> Sheet:
    sheet, others = net.working(name, *buses)
    out.note(OUT_OF_SERVICE, others)
    return sheet


def _closed(net: Net, name: str, ends: tuple[str, str], opened: Sheet, out: Assembly) -> Sheet:
    opened.positions("element", net[name])
    sheet = working(net, name, out, *ends)
    cut = sheet.frame.index.isin(opened.texts("element", None))
    out.note(_OPEN, ids(sheet)[cut])
    return sheet.take(~cut)


def _lines(net: Net, line: Sheet, out: Assembly) -> None:
    kv, length, current = net.voltage(line, "from_bus"), line.numbers("length_km"), _rating(line, "max_i_ka")
    _add_circuits(
        line,
        ("from_bus", "to_bus"),
        out,
        capacity_mw=3**0.5 * kv * current * _usable(line),
        reactance_pu=line.numbers("x_ohm_per_km") * length * BASE_MVA / kv**2,
        length_km=length,
        type=np.where(line.texts("type") == "cs", "cable", "line"),
    )


def _transformers(net: Net, trafo: Sheet, out: Assembly) -> None:
    winding = two_winding(net, trafo)
    _add_circuits(
        trafo,
        ("hv_bus", "lv_bus"),
        out,
        capacity_mw=_rating(trafo, "sn_mva") * _usable(trafo),
        reactance_pu=winding.reactance_pu,
        shift_deg=winding.shift_deg,
        type=np.full(len(trafo), "transformer"),
    )
    for sheet in (trafo, net["trafo3w"]):
        splines = sheet.flags("tap_dependent_impedance", False)
        out.note("the tap-dependent impedances of pandapower 2 are ignored", ids(sheet)[splines])


def _add_circuits(sheet: Sheet, ends: tuple[str, str], out: Assembly, **columns: np.ndarray) -> None:
    """Each of a row's parallel circuits is a link of its own, so that it can fail alone."""
    count = sheet.numbers("parallel", 1.0)
    odd = ~np.isin(count, np.arange(1, MAX_PARALLEL + 1))
    sheet.reject(odd, "parallel", "which is no count of circuits", f"Give a whole number from 1 to {MAX_PARALLEL}.")
    if "reactance_pu" in columns:
        first = "x_ohm_per_km" if sheet.name == "line" else "vk_percent"
        sheet.reject(~np.isfinite(columns["reactance_pu"]), first, "which gives no reactance", "Check the row's data.")
    count = count.astype(int)
    names = [
        name if circuits == 1 else f"{name}_{circuit + 1}"
        for name, circuits in zip(ids(sheet), count, strict=True)
        for circuit in range(circuits)
    ]
    columns |= {"from": nodes(sheet, ends[0]), "to": nodes(sheet, ends[1]), "note": sheet.texts("name")}
    out.add("links", id=names, **{name: np.repeat(values, count) for name, values in columns.items()})
    out.note("parallel circuits are split into links that fail alone, numbered _1, _2 and so on", ids(sheet)[count > 1])


def _stars(net: Net, opened: Sheet, out: Assembly) -> None:
    opened.positions("element", net["trafo3w"])
    trafo = working(net, "trafo3w", out)
    cut = set(zip(opened.texts("element", None), opened.texts("bus", None), strict=True))
    names, members = ids(trafo), [list[str]() for _ in range(len(trafo))]
    stars = names + ":star"
    for side, winding in three_winding(net, trafo).items():
        buses, arms = nodes(trafo, f"{side}_bus"), names + f":{side}"
        closed = np.array([pair not in cut for pair in zip(trafo.index, buses, strict=True)], bool)
        closed &= net.is_live(trafo, f"{side}_bus")
        unfit = ~np.isfinite(winding.reactance_pu)
        trafo.reject(unfit, f"vk_{side}_percent", "which gives no reactance", "Check the row's data.")
        out.add(
            "links",
            closed,
            id=arms,
            **dict(zip(("from", "to") if side == "hv" else ("to", "from"), (buses, stars), strict=True)),
            capacity_mw=winding.mva * _usable(trafo),
            reactance_pu=winding.reactance_pu,
            shift_deg=winding.shift_deg,
            can_fail=False,
        )
        out.note(_OPEN, arms[~closed])
        for row in np.flatnonzero(closed):
            members[row].append(arms[row])
    used = np.array([bool(arms) for arms in members], bool)
    out.add("nodes", used, id=stars, carrier="electricity", can_fail=False)
    for name, arms, note in zip(names, members, trafo.texts("name"), strict=True):
        if arms:
            out.add_row("events", id=name, elements=arms, type="transformer", note=note)


def _impedances(net: Net, out: Assembly) -> None:
    sheet = working(net, "impedance", out, "from_bus", "to_bus")
    reactance = sheet.numbers("xft_pu")
    _add_links(
        sheet,
        ("from_bus", "to_bus"),
        out,
        reactance_pu=reactance * BASE_MVA / sheet.positive("sn_mva"),
        type="impedance",
    )
    out.note(
        "unsymmetrical impedances take xft_pu both ways", ids(sheet)[sheet.numbers("xtf_pu", reactance) != reactance]
    )
    sheet = working(net, "tcsc", out, "from_bus", "to_bus")
    _add_links(sheet, ("from_bus", "to_bus"), out, reactance_pu=0.0, type="tcsc")
    out.note("series compensators are taken as bypassed", ids(sheet))


def _couplers(net: Net, switch: Sheet, out: Assembly) -> None:
    live = net.is_live(switch, "bus") & net.is_live(switch, "element")
    out.note(OUT_OF_SERVICE, ids(switch)[~live])
    switch = switch.take(live)
    kv, ohm = net.voltage(switch, "bus"), switch.numbers("z_ohm", 0.0).clip(0)
    reactance = ohm * _SWITCH_X_OVER_Z * BASE_MVA / kv**2
    capacity = 3**0.5 * kv * _rating(switch, "in_ka")
    _add_links(
        switch, ("bus", "element"), out, reactance_pu=reactance, capacity_mw=capacity, type="switch", can_fail=False
    )


def _dc_links(net: Net, out: Assembly) -> None:
    line = working(net, "dcline", out, "from_bus", "to_bus")
    planned = line.numbers("p_mw")
    most = abs(line.numbers("max_p_mw", planned, infinite=True))
    # pandapower runs a DC line only in the direction of its set point.
    low, high = np.where(planned > 0, 0, -most), np.where(planned < 0, 0, most)
    ends = zip(nodes(line, "from_bus"), nodes(line, "to_bus"), strict=True)
    for name, pair, least, greatest, note in zip(ids(line), ends, low, high, line.texts("name"), strict=True):
        out.add_controlled(name, "hvdc", pair, least, greatest, note=note)
    out.note("DC lines run only in the direction of p_mw, and without losses", ids(line)[planned != 0])
    out.note(
        "DC lines with no max_p_mw are limited to p_mw",
        ids(line)[np.isnan(line.numbers("max_p_mw", np.nan, infinite=True))],
    )

    grid = working(net, "bus_dc", out)
    out.add("nodes", id=named("dc_", grid.index), carrier="electricity", type="dc bus", note=grid.texts("name"))
    line = working(net, "line_dc", out, "from_bus_dc", "to_bus_dc")
    kv = net["bus_dc"].numbers("vn_kv")[line.positions("from_bus_dc", net["bus_dc"])]
    _add_circuits(
        line,
        ("from_bus_dc", "to_bus_dc"),
        out,
        capacity_mw=kv * _rating(line, "max_i_ka") * _usable(line),
        length_km=line.numbers("length_km"),
        type=np.full(len(line), "hvdc"),
    )
    converter = working(net, "vsc", out, "bus", "bus_dc")
    _add_links(converter, ("bus", "bus_dc"), out, type="converter")
    out.note("flows in DC grids are free within the line ratings, and converters are unlimited", ids(converter))
    for name in ("vsc_stacked", "vsc_bipolar", "b2b_vsc", "bi_vsc"):
        used = net[name].flags("in_service", True)
        net[name].reject(used, "in_service", "and such converters are not read", "Replace it by a vsc or a dcline.")


def _add_links(sheet: Sheet, ends: tuple[str, str], out: Assembly, **columns: Any) -> None:
    places = {"from": nodes(sheet, ends[0]), "to": nodes(sheet, ends[1])}
    out.add("links", id=ids(sheet), **places, note=sheet.texts("name"), **columns)


def _rating(sheet: Sheet, column: str) -> np.ndarray:
    values = sheet.numbers(column, np.nan, infinite=True)
    return np.where((values == 0) | (values >= _NO_RATING), np.nan, values)


def _usable(sheet: Sheet) -> np.ndarray:
    """The share of its rating that a branch may carry. To pandapower, a limit of 0% means none."""
    loading = sheet.numbers("max_loading_percent", 100.0, infinite=True)
    return sheet.numbers("df", 1.0) * np.where(loading == 0, np.nan, loading / 100)
