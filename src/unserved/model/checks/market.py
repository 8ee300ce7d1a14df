"""Checks of exchanges and random supply."""

import numpy as np

from unserved.model.draft import Draft


def exchanges(draft: Draft) -> None:
    table, sources = draft["exchanges"], draft["sources"]
    if table.empty:
        return
    remedy = "In sources, give each of its border points this exchange."
    draft.fault("exchanges", ~table["id"].isin(sources["exchange"]), "id", "'{id}' has no source", remedy)
    mixed = table["id"].map(draft.carrier("sources", "node").groupby(sources["exchange"]).nunique()) > 1
    draft.fault(
        "exchanges", mixed, "id", "the sources of '{id}' have different carriers", "Give each its own exchange."
    )
    for size, profile in (("import_mw", "import_profile"), ("export_mw", "export_profile")):
        unsized = (table[profile] != "") & table[size].isna()
        draft.fault("exchanges", unsized, size, f"{profile} has nothing to scale", "Give 1 if the profile is in MW.")
    blank = (table["mode"] == "scheduled") & table["import_mw"].isna() & table["export_mw"].isna()
    remedy = "Give import_mw or export_mw (0 closes the border), or set mode to flexible."
    draft.fault("exchanges", blank, "import_mw", "'{id}' has no schedule", remedy)
    cheapest = table["id"].map(sources["cost"].fillna(0.0).groupby(sources["exchange"]).min())
    problem = "'{id}' would buy back its own supply at a profit"
    remedy = "Give its sources a cost of at least export_price."
    draft.fault("exchanges", table["export_price"] > cheapest, "export_price", problem, remedy)
    selling = sources["exchange"].isin(table["id"][table["export_price"].notna()])
    unlimited = selling & np.isinf(sources["capacity_mw"])
    draft.fault(
        "sources", unlimited, "capacity_mw", "'{id}' could take unlimited exports", "Give the border's capacity."
    )


def random_supply(draft: Draft) -> None:
    if not draft.gives("sources", "random_spread"):
        return
    sources = draft["sources"]
    varies = sources["random_spread"] > 0
    unlimited = varies & np.isinf(sources["capacity_mw"])
    draft.fault("sources", unlimited, "capacity_mw", "'{id}' is random but has no size", "Give its capacity.")
    cut = varies & (sources["profile"] == "") & (sources["capacity_factor"] * (1 + sources["random_spread"]) > 1 + 1e-9)
    draft.warn("sources", cut, "random output is cut off at capacity_mw, so its mean is below the capacity factor")
