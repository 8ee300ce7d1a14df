"""Checks the columns that say what an overload does to a line."""

from unserved.model.draft import Draft

_NEEDS = {
    "trip_delay_min": "trip_loading",
    "trip_failure_probability": "trip_loading",
    "reclose_h": "trip_loading",
    "stress_loading": "stress_doubling",
}


def overloads(draft: Draft) -> None:
    links = draft["links"]
    columns = [*_NEEDS, "trip_loading", "stress_doubling"]
    if not draft.gives("links", *columns):
        return
    given = links[columns].notna()
    remedy = "Give it in minutes; 0 trips at once."
    untimed = given["trip_loading"] & ~given["trip_delay_min"]
    draft.fault("links", untimed, "trip_delay_min", "the protection of '{id}' has no delay", remedy)
    for column, needed in _NEEDS.items():
        draft.warn("links", given[column] & ~given[needed], f"{column} has no effect without {needed}")
    idle = given["stress_doubling"] & ~(links["probability"] > 0)
    draft.warn("links", idle, "stress_doubling has no effect without a failure rate")
    unshared = (given["trip_loading"] | given["stress_doubling"]) & links["reactance_pu"].isna()
    draft.warn(
        "links", unshared, "only a line with a reactance can be overloaded, so protection and stress do not count"
    )
