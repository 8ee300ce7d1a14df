"""Checks that each change says what it applies to. Whether it fits the model shows when it is applied."""

from unserved.model.draft import Draft

_PLACE = {"action": "Write add, remove or change.", "table": "Name the table.", "row_id": "Give the row's id."}


def changes(draft: Draft) -> None:
    table = draft["scenarios"]
    if len(table):
        used = (table[[*_PLACE, "column", "value"]] != "").any(axis=1)
        for column, remedy in _PLACE.items():
            draft.fault("scenarios", used & (table[column] == ""), column, "a change needs it", remedy)
