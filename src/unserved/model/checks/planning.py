"""Turns the layouts named at nodes into events, and checks the candidate investments."""

import pandas as pd

from unserved.errors import suggest
from unserved.model.draft import Draft
from unserved.model.switchgear.equipment import breaker_types, catalogue, type_key


def layouts(draft: Draft) -> None:
    nodes = draft["nodes"]
    at_nodes = draft.gives("nodes", "layout", "breaker_type", "transformers", "bays")
    if not at_nodes and draft["switchgear"].empty and not draft.gives("candidates", "breaker_type"):
        return
    named = nodes["layout"] != ""
    for column in ("breaker_type", "transformers", "bays"):
        given = nodes[column].notna() & (nodes[column] != "")
        draft.fault("nodes", given & ~named, "layout", f"{column} needs a layout", "Name one, or clear the cell.")
    pipe = nodes["carrier"].isin(("gas", "heat", "oil", "water"))
    draft.fault("nodes", named & pipe, "layout", "only a node of electricity has switchgear", "Clear the cell.")
    types = catalogue(draft["switchgear"], draft.files["switchgear"], draft.found.faults)
    known = breaker_types(types)
    for table in ("nodes", "candidates"):
        for row, name in draft[table]["breaker_type"].items():
            if name and type_key(name) not in known:
                remedy = suggest(name, known, f"Use {' or '.join(known)}, or add it to the switchgear table.")
                draft.fault_at(table, row, "breaker_type", f"unknown breaker type '{name}'", remedy)
    if named.any() and not draft.found.faults:
        from unserved.model.switchgear.events import add_events  # it loads NetworkX, which most models do without

        add_events(draft, types)


def candidates(draft: Draft) -> None:
    table, scenarios = draft["candidates"], set(draft["scenarios"]["scenario"])
    if table.empty:
        return
    for column in ("scenario", "undone_by"):
        for row, name in table[column][~table[column].isin(scenarios | {""})].items():
            remedy = suggest(name, scenarios, "Add it to scenarios, or correct the name.")
            draft.fault_at("candidates", row, column, f"unknown scenario '{name}'", remedy)
    at_node, switchgear = table["node"] != "", (table["layout"] != "") | (table["breaker_type"] != "")
    built = table["undone_by"] != ""
    changes = (table["scenario"] != "") | at_node | switchgear
    remedy = "Give a scenario, or a node with a layout or breaker_type."
    draft.fault("candidates", ~changes & ~built, "scenario", "'{id}' changes nothing", remedy)
    remedy = "Keep undone_by for a project that the model holds, and the other columns for one that it lacks."
    draft.fault("candidates", changes & built, "undone_by", "'{id}' is both in the model and not", remedy)
    draft.fault("candidates", switchgear & ~at_node, "node", "the switchgear of '{id}' has no node", "Name it.")
    draft.fault("candidates", at_node & ~switchgear, "layout", "'{id}' has a node only", "Give its new layout.")
    remedy = "Give its economic life."
    lifeless = (table["capital_cost"] > 0) & table["lifetime_years"].isna()
    draft.fault("candidates", lifeless, "lifetime_years", "the cell is empty", remedy)


def plans(draft: Draft) -> None:
    table = draft["plans"]
    if len(table):
        twice = table.duplicated(["plan", "candidate"])
        draft.fault("plans", twice, "candidate", "'{plan}' builds '{candidate}' twice", "Remove one row.")


def futures(draft: Draft) -> None:
    table = draft["futures"]
    if table.empty:
        return
    draft.fault("futures", table["future"].duplicated(), "future", "'{future}' appears twice", "Rename one.")
    chance = table["probability"]
    if chance.isna().all():
        table["probability"] = pd.Series(1 / len(table), table.index)
    elif chance.isna().any():
        draft.fault("futures", chance.isna(), "probability", "the cell is empty", "Fill in all, or none.")
    elif abs(chance.sum() - 1) > 0.011:
        problem = f"the probabilities add up to {chance.sum():g}"
        draft.fault_at("futures", table.index[-1], "probability", problem, "Make them add up to 1.")
    else:
        table["probability"] = chance / chance.sum()
