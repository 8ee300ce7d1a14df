"""GasLib networks: a .net file with a .scn nomination, as a network of capacities."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from unserved.errors import refuse
from unserved.io.foreign.assembly import Assembly
from unserved.io.foreign.xml_tree import Element, read_xml
from unserved.io.options import ReadOptions
from unserved.model import Model

Units = Mapping[str, tuple[float, float]]

_ATMOSPHERE = 101_325.0  # Pa
_GAS_CONSTANT = 8314.462618  # J/(kmol·K)
# Factor and offset to SI units, and to MW for power.
_LENGTH = {"m": (1, 0), "meter": (1, 0), "km": (1e3, 0), "cm": (1e-2, 0), "mm": (1e-3, 0)}
_PRESSURE = {"bar": (1e5, 0), "barg": (1e5, _ATMOSPHERE), "Pa": (1, 0)}
_FLOW = {"1000m_cube_per_hour": (1 / 3.6, 0), "m_cube_per_hour": (1 / 3600, 0), "m_cube_per_s": (1, 0)}
_POWER = {"MW": (1, 0), "kW": (1e-3, 0), "W": (1e-6, 0)}
_TEMPERATURE = {"K": (1, 0), "Celsius": (1, 273.15), "Fahrenheit": (5 / 9, 459.67 * 5 / 9)}
_GAS: dict[str, Units] = {
    "calorificValue": {"MJ_per_m_cube": (1, 0)},
    "normDensity": {"kg_per_m_cube": (1, 0)},
    "molarMass": {"kg_per_kmol": (1, 0)},
    "gasTemperature": _TEMPERATURE,
    "pseudocriticalTemperature": _TEMPERATURE,
    "pseudocriticalPressure": _PRESSURE,
}
_NODES = {"source": "entry", "sink": "exit", "innode": "junction"}
_LINKS = {
    "pipe": "pipe",
    "shortPipe": "short pipe",
    "resistor": "resistor",
    "valve": "valve",
    "controlValve": "control valve",
    "compressorStation": "compressor",
}
_LARGEST = 1e12  # in SI units; keeps every formula finite

Bounds = tuple[float, float]


@dataclass(frozen=True)
class _Gas:
    mj_m3: float
    kg_m3: float
    molar_mass: float
    kelvin: float
    critical_kelvin: float
    critical_pa: float

    def pipe_mw(self, length: float, diameter: float, roughness: float, inlet: float, outlet: float) -> float:
        """Steady isothermal flow in a level pipe, with Nikuradse's friction and Papay's compressibility."""
        if inlet <= outlet:
            return 0.0
        friction = (2 * math.log10(diameter / roughness) + 1.138) ** -2
        pressure = 2 / 3 * (inlet + outlet - inlet * outlet / (inlet + outlet)) / self.critical_pa
        heat = self.kelvin / self.critical_kelvin
        compressibility = 1 - 3.52 * pressure * math.exp(-2.26 * heat) + 0.274 * pressure**2 * math.exp(-1.878 * heat)
        resistance = friction * length / diameter * abs(compressibility) * _GAS_CONSTANT / self.molar_mass * self.kelvin
        kg_per_s = math.pi * diameter**2 / 4 * math.sqrt((inlet**2 - outlet**2) / resistance)
        return kg_per_s / self.kg_m3 * self.mj_m3


def read_gaslib(path: Path, options: ReadOptions) -> Model:
    """`path` is either file; the other is found beside it."""
    net_path, scn_path = (
        (path, _partner(path, ".scn")) if path.suffix.lower() == ".net" else (_partner(path, ".net"), path)
    )
    out = Assembly(scn_path.stem, str(net_path))
    network = read_xml(net_path, "network", options, out.warnings)
    nodes = _by_id(network.child("nodes").children, _NODES)
    nominated = _nomination(read_xml(scn_path, "boundaryValue", options, out.warnings), nodes, out)
    gas = _mixture(network, [node for node in nodes.values() if node.tag == "source"], nominated)
    out.settings["gas_heating_value_mj_m3"] = gas.mj_m3
    pressures = {name: _pressures(node, nominated.get(name)) for name, node in nodes.items()}
    links = _by_id(network.child("connections").children, _LINKS)
    out.warnings.append(
        f"A capacity network, with the flows of {scn_path.name} at {gas.mj_m3:.4g} MJ/m³. Pressures are not followed "
        "from pipe to pipe, so capacities are upper bounds, and shortfalls may be understated."
    )
    for name, node in nodes.items():
        _node(node, nominated.get(name), gas, f"{name}_supply" if name in links else name, out)
    for link in links.values():
        _link(link, pressures, gas, out)
    return out.model()


def _partner(path: Path, suffix: str) -> Path:
    """The file of the same name, or else the only one of its kind. Nominations often have a folder of their own."""
    folder = path.resolve().parent
    for place in (path.parent, folder.parent) if suffix == ".net" else (path.parent,):
        found = sorted(other for other in place.glob("*") if other.suffix.lower() == suffix)
        same = [other for other in found if other.stem == path.stem]
        if len(same or found) == 1 and (same or suffix == ".net" or not found[0].with_suffix(".net").exists()):
            return (same or found)[0]
    remedy = f"Put {path.stem}{suffix} beside it" + (
        ", or give the .scn file as the model." if suffix == ".scn" else "."
    )
    raise refuse(f"its {suffix} file is missing, or is one of several", remedy, file=str(path))


def _by_id(elements: list[Element], kinds: dict[str, str]) -> dict[str, Element]:
    found: dict[str, Element] = {}
    for element in elements:
        if element.tag not in kinds:
            raise element.error("this kind of element is not read", f"GasLib has {', '.join(kinds)}.")
        if found.setdefault(element["id"], element) is not element:
            raise element.error("the id is used twice", "Give each a name of its own.")
    return found


def _nomination(root: Element, nodes: dict[str, Element], out: Assembly) -> dict[str, Element]:
    scenario = root.child("scenario")
    out.note("scenarios after the first are ignored", [other["id"] for other in root.all("scenario")[1:]])
    others = {child.tag for child in scenario.children} - {"node", "meta", "innode"}
    out.note("the scenario's other data are ignored", sorted(others))
    nominated = _by_id([*scenario.all("node"), *scenario.all("innode")], {"node": "", "innode": ""})
    for name, element in nominated.items():
        if name not in nodes:
            raise element.error("the network has no such node", "Give the scenario of this network.")
        if element.tag == "node" and element["type"] != _NODES[nodes[name].tag]:
            raise element.error(
                f"it is an {element['type']} here, and a {nodes[name].tag} in the network", "Correct one."
            )
    return nominated


def _value(element: Element, units: Units) -> float:
    # Of all units, only the schema's default for a flow is in no doubt.
    unit = element.attributes.get("unit", "1000m_cube_per_hour") if units is _FLOW else element["unit"]
    if unit not in units:
        raise element.error(f"the unit '{unit}' is not known", f"Use {' or '.join(units)}.")
    value = element.number("value") * units[unit][0] + units[unit][1]
    if abs(value) > _LARGEST:
        raise element.error("the value is far too large", "Correct it.")
    return value


def _positive(element: Element, units: Units) -> float:
    if (value := _value(element, units)) < 1 / _LARGEST:
        raise element.error("the value is not above 0", "Correct it.")
    return value


def _limit(element: Element, tag: str, units: Units, default: float) -> float:
    return _value(element.child(tag), units) if element.all(tag) else default


def _bounds(nominated: Element | None, tag: str, units: Units) -> dict[str, float]:
    bounds: dict[str, float] = {}
    for element in nominated.all(tag) if nominated else ():
        if element["bound"] not in ("lower", "upper", "both"):
            raise element.error(f"the bound '{element['bound']}' is not known", "Write lower, upper or both.")
        sides = ("lower", "upper") if element["bound"] == "both" else (element["bound"],)
        bounds |= dict.fromkeys(sides, _value(element, units))
    return bounds


def _mixture(network: Element, sources: list[Element], nominated: dict[str, Element]) -> _Gas:
    """The mean of the entries' gases, weighted by their nominated flows."""
    if not sources:
        raise network.error("the network has no source", "Add one.")
    flows = [max([0.0, *_bounds(nominated.get(source["id"]), "flow", _FLOW).values()]) for source in sources]
    shares = [flow / sum(flows) for flow in flows] if any(flows) else [1 / len(sources)] * len(sources)
    return _Gas(
        *(
            sum(share * _positive(source.child(tag), units) for share, source in zip(shares, sources, strict=True))
            for tag, units in _GAS.items()
        )
    )


def _pressures(node: Element, nominated: Element | None) -> Bounds:
    given = _bounds(nominated, "pressure", _PRESSURE)
    low = max(_value(node.child("pressureMin"), _PRESSURE), given.get("lower", 0.0), 0.0)
    return low, min(_value(node.child("pressureMax"), _PRESSURE), given.get("upper", math.inf))


def _node(node: Element, nominated: Element | None, gas: _Gas, supply_id: str, out: Assembly) -> None:
    name, given = node["id"], node.attributes
    axes = ("geoWGS84Long", "geoWGS84Lat") if given.get("geoWGS84Long") and given.get("geoWGS84Lat") else ("x", "y")
    position = {axis: node.number(key) for axis, key in zip("xy", axes, strict=True) if given.get(key)}
    out.add_row("nodes", id=name, carrier="gas", type="junction", **position)
    mw = {side: flow * gas.mj_m3 for side, flow in _bounds(nominated, "flow", _FLOW).items()}
    mw = mw or _bounds(nominated, "power", _POWER)
    wanted = mw.get("upper", mw.get("lower", 0.0))
    if nominated and wanted < 0:
        raise nominated.error("the nominated flow is negative", "Give entries and exits as positive flows.")
    if node.tag == "source":
        most = max(_limit(node, "flowMax", _FLOW, math.inf) * gas.mj_m3, wanted)
        out.add_row("sources", id=supply_id, node=name, capacity_mw=most, dispatch_mw=wanted, type="entry")
        out.note("entries can supply up to their flowMax, above what is nominated", [supply_id] * (most > wanted))
    elif node.tag == "sink":
        if wanted:
            out.add_row("demands", id=name, node=name, mw=wanted)
        out.note("exits with no nominated flow have no demand", [name] * (not wanted))
        out.note("exits with a range of flows take its upper bound", [name] * (mw.get("lower", wanted) != wanted))


def _link(link: Element, pressures: dict[str, Bounds], gas: _Gas, out: Assembly) -> None:
    name, kind, ends = link["id"], _LINKS[link.tag], (link["from"], link["to"])
    for end in (end for end in ends if end not in pressures):
        raise link.error(f"there is no node '{end}'", "Add it, or correct the name.")
    low, high = (
        _limit(link, tag, _FLOW, sign * math.inf) * gas.mj_m3 for tag, sign in (("flowMin", -1), ("flowMax", 1))
    )
    if low > high:
        raise link.error("flowMin is above flowMax", "Swap or correct the two.")
    out.note("least flows are ignored", [name] * (low > 0 or high < 0))
    if link.tag != "pipe":
        out.add_controlled(name, kind, ends, low, high)
        out.note("valves are open, and they, compressors and the like carry from flowMin to flowMax", [name])
        return
    length, diameter, roughness = (_positive(link.child(tag), _LENGTH) for tag in ("length", "diameter", "roughness"))
    if roughness >= diameter:
        raise link.error("the roughness is not below the diameter", "Check their units.")
    rated = _limit(link, "pressureMax", _PRESSURE, math.inf)
    physical = [
        gas.pipe_mw(length, diameter, roughness, min(pressures[a][1], rated), pressures[b][0])
        for a, b in (ends, ends[::-1])
    ]
    forward, back = min(max(high, 0.0), physical[0]), min(max(-low, 0.0), physical[1])
    start, end = ends[::-1] if back and not forward else ends
    # One link, so that a rate per km applies to it; the larger direction keeps the capacity an upper bound.
    size = {"capacity_mw": max(forward, back), "one_way": not (forward and back), "length_km": length / 1000}
    out.add_row("links", id=name, type=kind, **{"from": start, "to": end}, **size)
    if max(forward, back) in physical:
        out.note("pipes carry what their size allows between the highest and the lowest pressure of their ends", [name])
    else:
        out.note("pipes carry from flowMin to flowMax, which is less than their size allows", [name])
    out.note(
        "pipes whose two directions differ take the larger", [name] * (0 < min(forward, back) < max(forward, back))
    )
