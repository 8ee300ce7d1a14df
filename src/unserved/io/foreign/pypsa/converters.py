"""Links and processes: transport within a carrier becomes a link, and conversion a plant."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from unserved.io.foreign.pypsa.network import Network
from unserved.io.foreign.sheet import Sheet

_PORT = re.compile(r"bus(\d{1,2})", re.ASCII)
_NOT_POWER = ("gas", "oil", "water")  # carriers that a plant cannot put out

Row = tuple[str, dict[str, Any]]
Port = tuple[str, float]  # a bus, and its MW per MW of the nominal flow


@dataclass(frozen=True)
class _Converter:
    name: str
    inputs: list[Port]
    outputs: list[Port]
    forward: float  # the greatest nominal flow
    reverse: float
    cost: float


def add_converters(net: Network, table: str) -> None:
    sheet = net.active(table)
    ports, size, about = _ports(net, sheet), net.size(sheet, "p_nom"), net.about(sheet)
    forward = np.nan_to_num(size * net.at_peak(sheet, "p_max_pu", 1.0), posinf=np.inf).clip(0)
    reverse = np.nan_to_num(-size * net.at_peak(sheet, "p_min_pu", 0.0), posinf=np.inf).clip(0)
    costs, lengths = net.at_peak(sheet, "marginal_cost", 0.0, quietly=True), sheet.numbers("length", 0.0)
    for at, (name, kind) in enumerate(zip(about["id"], about["type"], strict=True)):
        own = [(buses[at], rates[at]) for buses, rates in ports if buses[at] and net.carrier[buses[at]]]
        inputs, outputs = [(bus, -rate) for bus, rate in own if rate < 0], [port for port in own if port[1] > 0]
        if not outputs or not (forward[at] or reverse[at]):
            net.out.note(f"{table} that cannot deliver any energy are left out", [name])
            continue
        parts = _parts(net, _Converter(name, inputs, outputs, forward[at], reverse[at], costs[at]))
        if lengths[at] > 0:
            for _, cells in (part for part in parts.values() if part[0] == "links"):
                cells["length_km"] = lengths[at]
        net.out.add_parts(name, kind, parts)
    net.out.note("delays are ignored", sheet.index[sheet.numbers("delay", 0.0) + sheet.numbers("delay1", 0.0) > 0])


def _ports(net: Network, sheet: Sheet) -> list[tuple[np.ndarray, np.ndarray]]:
    """The bus and the rate of every row, at each port."""
    ports = []
    for number in sorted({0, 1} | {int(found[1]) for found in map(_PORT.fullmatch, map(str, sheet.frame)) if found}):
        column = f"bus{number}"
        buses = sheet.texts(column, None if number < 2 else "")
        sheet.take(buses != "").positions(column, net.buses)
        if sheet.name == "processes":
            rates = net.at_peak(sheet, f"rate{number}", 1.0 if number else -1.0)
        elif number:
            rates = net.at_peak(sheet, f"efficiency{number}" if number > 1 else "efficiency", 1.0)
        else:
            rates = np.full(len(sheet), -1.0)
        ports.append((buses, rates))
    return ports


def _parts(net: Network, unit: _Converter) -> dict[str, Row]:
    single = len(unit.inputs) == len(unit.outputs) == 1
    if not single:
        net.out.note("links with more than two ports only run forward", [unit.name] * bool(unit.reverse))
        return {"forward": _one_way(net, unit, "forward")} if unit.forward else {}
    [(start, taken)], [(end, given)] = unit.inputs, unit.outputs
    if net.carrier[start] == net.carrier[end] and taken == given and unit.forward == unit.reverse:
        return {"": ("links", {"from": start, "to": end, "capacity_mw": unit.forward * given})}
    # Run backwards, PyPSA's link gains what it would lose forwards.
    back = _Converter(unit.name, [(end, taken)], [(start, given)], unit.reverse, 0.0, unit.cost)
    net.out.note(
        "reversible links have their efficiency both ways", [unit.name] * bool(unit.reverse and taken != given)
    )
    ways = {"forward": unit, "reverse": back}
    return {way: _one_way(net, part, way) for way, part in ways.items() if part.forward}


def _one_way(net: Network, unit: _Converter, way: str) -> Row:
    # Electricity takes the place of a plant's power, and heat that of its heat.
    outputs = sorted(unit.outputs, key=lambda port: {"electricity": 0, "heat": 2}.get(net.carrier[port[0]], 1))
    outputs = [outputs[0], outputs[-1]] if len(outputs) > 1 else outputs
    if len(unit.inputs) > 2 or len(unit.outputs) > 2:
        net.out.note("ports beyond two inputs and two outputs are ignored", [unit.name])
    (fuel, taken), *others = unit.inputs or [("", 0.0)]
    total = sum(rate for _, rate in outputs)
    cells: dict[str, Any] = {"cost": unit.cost / total} if unit.cost > 0 else {}
    aux = {"aux_node": others[0][0], "aux_share": others[0][1] / total} if others else {}
    end, rate = outputs[0]
    if (
        len(outputs) == 1
        and net.carrier.get(fuel) == net.carrier[end]
        and (taken == rate or (taken > rate and not aux))
    ):
        # A loss is drawn at the sending end, on top of what arrives.
        loss = {"aux_node": fuel, "aux_share": taken / rate - 1} if taken > rate else aux
        return "links", {"from": fuel, "to": end, "capacity_mw": unit.forward * rate, "one_way": True, **loss, **cells}
    slots = ("power", "heat") if len(outputs) == 2 else ("heat" if net.carrier[end] == "heat" else "power",)
    for slot, (bus, rate) in zip(slots, outputs, strict=True):
        mw = unit.forward * rate
        cells |= {f"{slot}_node": _outlet(net, f"{unit.name}:{way}_{slot}", slot, bus, mw), f"{slot}_mw": mw}
    if len(outputs) == 2 and np.isfinite(unit.forward):
        cells["mode"] = "backpressure"
    if len(outputs) == 2:
        net.out.note("links with two outputs are plants that can also give the second output alone", [unit.name])
    return "plants", {"fuel_node": fuel, "efficiency": total / taken if taken else 1.0, **aux, **cells}


def _outlet(net: Network, name: str, slot: str, bus: str, mw: float) -> str:
    """The node for a plant's output: the bus itself, or one that feeds it where its carrier does not fit the slot."""
    carrier, wanted = net.carrier[bus], "electricity" if slot == "power" else "heat"
    if carrier == wanted or carrier not in ("electricity", "heat", *_NOT_POWER):
        return bus
    net.out.add_row("nodes", id=name, carrier=wanted, can_fail=False)
    if carrier in _NOT_POWER:
        # Each MW that leaves the tap draws one MW of the plant's output.
        tap = {"id": f"{name}_tap", "can_fail": False}
        net.out.add_row("nodes", **tap, carrier=carrier)
        net.out.add_row("sources", **tap, node=tap["id"], capacity_mw=mw)
        route = {"from": tap["id"], "to": bus, "one_way": True, "aux_node": name, "aux_share": 1.0}
        net.out.add_row("links", id=name, can_fail=False, **route)
    else:
        other = "heat" if carrier == "heat" else "power"
        net.out.add_row("plants", id=name, fuel_node=name, can_fail=False, **{f"{other}_node": bus, f"{other}_mw": mw})
    return name
