"""Checks the data for gas pressure, and derives pipes' capacities from the pressure bounds of their nodes."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from unserved.model.capacities import ATMOSPHERE_BAR, Gas, resistances
from unserved.model.draft import Draft

DEVICES = ("short_pipe", "valve", "compressor", "control_valve")
_STATIONS = ("compressor", "control_valve")
_APPLIES_TO = {
    "bypass": _STATIONS,
    "inlet_min_bar": _STATIONS,
    "outlet_max_bar": _STATIONS,
    "ratio_max": ("compressor",),
    "drop_min_bar": ("control_valve",),
    "drop_max_bar": ("control_valve", "valve"),
    "friction_factor": ("",),
    "drag_factor": ("",),
    "compressibility": ("",),
}
_GAS_ONLY = "it applies only to gas"


def bounds(draft: Draft) -> None:
    nodes = draft["nodes"]
    if not draft.gives("nodes", "pressure_min_bar", "pressure_max_bar"):
        return
    for column in ("pressure_min_bar", "pressure_max_bar"):
        other = nodes[column].notna() & ~nodes["carrier"].isin(("gas", ""))
        draft.fault("nodes", other, column, _GAS_ONLY, "Clear the cell.")
    crossed = nodes["pressure_min_bar"] > nodes["pressure_max_bar"]
    draft.fault("nodes", crossed, "pressure_min_bar", "it is above pressure_max_bar", "Swap or correct the two.")
    vacuum = nodes["pressure_min_bar"].isna() & (nodes["pressure_max_bar"] < ATMOSPHERE_BAR)
    remedy = f"Pressures are absolute: add {ATMOSPHERE_BAR} bar to a gauge pressure."
    draft.fault("nodes", vacuum, "pressure_max_bar", "it is below the atmosphere's pressure", remedy)


def inlets(draft: Draft) -> None:
    for name, columns in (("plants", ("fuel_node", "backup_node")), ("demands", ("node",))):
        if (given := draft[name]["inlet_min_bar"].notna()).any():
            on_gas = np.any([draft.carrier(name, column) == "gas" for column in columns], axis=0)
            draft.fault(name, given & ~on_gas, "inlet_min_bar", "'{id}' takes no gas", "Clear the cell.")


def devices(draft: Draft) -> None:
    links = draft["links"]
    if not draft.gives("links", *_APPLIES_TO, "device"):
        return
    given = {column: links[column] if column == "bypass" else links[column].notna() for column in _APPLIES_TO}
    given["device"] = links["device"] != ""
    other = ~draft.carrier("links", "from").isin(("gas", ""))
    for column, cells in given.items():
        draft.fault("links", cells & other, column, _GAS_ONLY, "Clear the cell.")
    for column, kinds in _APPLIES_TO.items():
        names = " or ".join(kinds)
        remedy = f"Set device to {names}, or clear the cell." if names else "Clear it, or clear device."
        wrong = given[column] & ~other & ~links["device"].isin(kinds)
        draft.fault("links", wrong, column, f"it applies only to a {names or 'pipe'}", remedy)
    crossed = links["drop_min_bar"] > links["drop_max_bar"]
    draft.fault("links", crossed, "drop_min_bar", "it is above drop_max_bar", "Swap or correct the two.")


def pipes(draft: Draft) -> None:
    """A gas pipe with a size and no other rating carries what the pressure bounds of its ends allow."""
    links = draft["links"]
    gas = draft.carrier("links", "from") == "gas"
    links["roughness_mm"] = links["roughness_mm"].where(links["roughness_mm"].notna(), np.where(gas, 0.05, 0.5))
    if draft["nodes"]["pressure_max_bar"].isna().all():
        return
    sized = gas & (links["device"] == "") & links["diameter_mm"].notna()
    rough = sized & (links["roughness_mm"] >= links["diameter_mm"])
    draft.fault("links", rough, "roughness_mm", "it is not below the diameter", "Give both in mm.")
    unrated = links[["capacity_mw", "capacity_mcm_d", "capacity_gwh_d", "pressure_in_bar", "pressure_out_bar"]].isna()
    derived = sized & unrated.all(axis=1) & ((links["length_km"] > 0) | (links["drag_factor"] > 0))
    if draft.settings["gas_heating_value_mj_m3"] is None:
        remedy = "State gas_heating_value_mj_m3 in the model's settings; natural gas has about 34 to 38."
        first = derived & (derived.cumsum() == 1)
        draft.fault("links", first, "diameter_mm", "a gas pipe's capacity needs a heating value", remedy)
    if draft.found.faults:
        links.loc[derived, "capacity_mw"] = np.inf  # so that one fault is not reported twice
        return
    low, high = pressure_ranges(draft["nodes"], links)
    start, end = links["from"], links["to"]
    derived &= start.map(high).notna()
    if not derived.any():
        return
    resistance = resistances(Gas.of(draft.settings), links[derived], low, high)
    forwards, backwards = (
        np.sqrt((inlet.map(high) ** 2 - outlet.map(low) ** 2).clip(lower=0) / resistance)
        for inlet, outlet in ((start, end), (end, start))
    )
    links["capacity_mw"] = links["capacity_mw"].fillna(forwards)
    links["reverse_mw"] = links["reverse_mw"].fillna(backwards.where(~links["one_way"]))


def pressure_ranges(nodes: pd.DataFrame, links: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """The least and the highest pressure by node id; NaN throughout a network in which no node has a highest."""
    ids = pd.Index(nodes["id"])
    ends = ids.get_indexer(links["from"]), ids.get_indexer(links["to"])
    _, network = connected_components(sparse.coo_array((np.ones(len(links)), ends), (len(ids), len(ids))), False)
    given = pd.Series(nodes["pressure_max_bar"].to_numpy(), ids)
    high = given.fillna(given.groupby(network).transform("max"))
    low = pd.Series(nodes["pressure_min_bar"].to_numpy(), ids).fillna(ATMOSPHERE_BAR)
    return low.where(high.notna()), high
