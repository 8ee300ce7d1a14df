"""Lines and transformers, which obey linear power flow."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from unserved.io.foreign.assembly import BASE_MVA
from unserved.io.foreign.pypsa import standard_types as standard
from unserved.io.foreign.pypsa.network import Network
from unserved.io.foreign.sheet import Sheet


def add_branches(net: Network) -> None:
    rated = [_lines(net, net.active("lines")), _transformers(net, net.active("transformers"))]
    net.out.note_ratings(*map(np.concatenate, zip(*rated, strict=True)))


def _lines(net: Network, sheet: Sheet) -> tuple[np.ndarray, np.ndarray]:
    typed, types = _types(net, sheet, "line_types", standard.LINE_TYPES, standard.LINE_COLUMNS)
    bus, length = sheet.positions("bus0", net.buses), sheet.numbers("length", 0.0)
    circuits = sheet.numbers("num_parallel", 1.0)
    ohm = {
        name: np.where(typed, types[f"{name}_per_length"] * length / circuits, sheet.numbers(name, 0.0))
        for name in "rx"
    }
    # In a DC grid, resistance divides the flow as reactance does in an AC one.
    direct = net.buses.texts("carrier")[bus] == "DC"
    reactance = np.where(direct, ohm["r"], ohm["x"]) * BASE_MVA / net.buses.positive("v_nom", 1.0)[bus] ** 2
    columns = {"type": np.where(direct, "hvdc", "line"), "length_km": np.where(length > 0, length, np.nan)}
    return _add(net, sheet, net.size(sheet, "s_nom"), reactance, columns)


def _transformers(net: Network, sheet: Sheet) -> tuple[np.ndarray, np.ndarray]:
    typed, types = _types(net, sheet, "transformer_types", standard.TRANSFORMER_TYPES, standard.TRANSFORMER_COLUMNS)
    own = np.sqrt(types["vsc"] ** 2 - types["vscr"] ** 2) / 100 / sheet.numbers("num_parallel", 1.0)
    tap = 1 + (sheet.numbers("tap_position", 0.0) - types["tap_neutral"]) * types["tap_step"] / 100
    base = np.where(typed, types["s_nom"], sheet.numbers("s_nom", 0.0, infinite=True))
    reactance = np.where(typed, own * tap, sheet.numbers("x", 0.0) * sheet.numbers("tap_ratio", 1.0)) * BASE_MVA / base
    size = net.size(sheet, "s_nom")
    size = np.where(typed & ~sheet.flags("s_nom_extendable", False), base, size)
    shift = np.where(typed, types["phase_shift"], sheet.numbers("phase_shift", 0.0))
    return _add(net, sheet, size, reactance, {"type": np.full(len(sheet), "transformer"), "shift_deg": shift})


def _types(
    net: Network, sheet: Sheet, table: str, known: Mapping[str, Sequence[float]], columns: Sequence[str]
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Which rows have a type, and its values for each row."""
    own = net[table]
    defined = {**known, **dict(zip(own.index, np.column_stack([own.numbers(c, 0.0) for c in columns]), strict=True))}
    names = sheet.texts("type")
    typed = names != ""
    sheet.reject(typed & ~pd.Index(names).isin(defined), "type", "which is not known", f"Add it to {table}.")
    values = np.array([defined.get(name, [np.nan] * len(columns)) for name in names]).reshape(-1, len(columns))
    return typed, dict(zip(columns, values.T, strict=True))


def _add(
    net: Network, sheet: Sheet, size: np.ndarray, reactance: np.ndarray, columns: dict[str, np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """The ids of the links, and which have no rating."""
    circuits = sheet.numbers("num_parallel", 1.0)
    built = ((size > 0) | ~sheet.flags("s_nom_extendable", False)) & (circuits > 0)
    remedy = "Give x and, for a transformer, s_nom; or a type."
    sheet.reject(built & ~np.isfinite(reactance), "s_nom", "and its reactance cannot be derived", remedy)
    unrated = (size == 0) | np.isinf(size)
    net.out.add(
        "links",
        built,
        **(net.about(sheet) | columns),
        **{"from": net.nodes(sheet, "bus0"), "to": net.nodes(sheet, "bus1")},
        capacity_mw=np.where(unrated, np.nan, size * net.at_peak(sheet, "s_max_pu", 1.0)),
        reactance_pu=reactance,
    )
    net.out.note("branches that are not built are left out", sheet.index[~built])
    net.out.note("the parallel circuits of a branch fail together", sheet.index[built & (circuits > 1)])
    net.out.note("branches with no reactance hold both ends at one angle", sheet.index[built & (reactance == 0)])
    return net.ids(sheet)[built], unrated[built]
