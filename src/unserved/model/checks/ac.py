"""Checks of the data for AC power flow."""

from unserved.model.draft import Draft

_BRANCH_DATA = ("resistance_pu", "charging_pu", "charging_to_pu", "conductance_pu", "conductance_to_pu", "tap_ratio")
_NOT_ELECTRIC = ("gas", "heat", "oil", "water")
# The column that names the node at which each table's rows give or take reactive power.
ELECTRIC_NODE = {"sources": "node", "plants": "power_node", "storages": "node", "compensators": "node"}


def branches(draft: Draft) -> None:
    links = draft["links"]
    if not draft.gives("links", *_BRANCH_DATA, "dispatch_mw"):
        return
    for column in _BRANCH_DATA:
        alone = links[column].notna() & links["reactance_pu"].isna()
        draft.fault("links", alone, column, "it needs a reactance", "Give reactance_pu, or clear the cell.")
    steered = links["dispatch_mw"].notna() & links["reactance_pu"].notna()
    draft.fault("links", steered, "dispatch_mw", "its reactance decides its flow", "Clear one of the two cells.")
    for part, whole in (("charging_to_pu", "charging_pu"), ("conductance_to_pu", "conductance_pu")):
        alone = links[part].notna() & links[whole].isna()
        draft.fault("links", alone, whole, f"{part} is a part of it", "Give the sum over both ends.")


def voltages(draft: Draft) -> None:
    nodes = draft["nodes"]
    if not draft.gives("nodes", "min_voltage_pu", "max_voltage_pu", "slack"):
        return
    crossed = nodes["min_voltage_pu"] > nodes["max_voltage_pu"]
    draft.fault("nodes", crossed, "min_voltage_pu", "it is above max_voltage_pu", "Swap or correct the two.")
    piped = nodes["slack"] & nodes["carrier"].isin(_NOT_ELECTRIC)
    draft.fault("nodes", piped, "slack", "only a node of electricity can be the slack", "Clear the cell.")


def reactive_power(draft: Draft) -> None:
    for name, node in (*ELECTRIC_NODE.items(), ("demands", "node")):
        if not draft.gives(name, "mvar", "voltage_pu", "min_mvar", "max_mvar"):
            continue
        table = draft[name]
        for column in ("mvar",) if name == "demands" else ("mvar", "voltage_pu"):
            given = table[column].notna()
            if given.any():
                piped = given & (draft.carrier(name, node).isin(_NOT_ELECTRIC) | (table[node] == ""))
                draft.fault(name, piped, column, "'{id}' is at no node of electricity", "Clear the cell.")
        if name != "demands":
            crossed = table["min_mvar"] > table["max_mvar"]
            draft.fault(name, crossed, "min_mvar", "it is above max_mvar", "Swap or correct the two.")
