"""The whole schema. It drives reading, validation, the starter workbook and the reference page."""

from dataclasses import replace

from unserved.model.schema import (
    chronology,
    failure,
    market,
    network,
    physical,
    planning,
    scenarios,
    switching,
    uncertainty,
)
from unserved.model.schema.spec import Column, Table

FORMAT = 1

# Checks run in this order, so a topic may rely on what an earlier one derived.
TOPICS = tuple(
    topic.TOPIC
    for topic in (network, physical, failure, chronology, switching, market, uncertainty, scenarios, planning)
)
_NOTE = Column("note", "text", "Free text, such as where the values came from.", private=True)


def _completed(table: Table) -> Table:
    added = [column for topic in TOPICS for column in topic.columns.get(table.name, ())]
    return replace(table, columns=(*table.columns, *added, *(() if table.free else (_NOTE,))))


TABLES = {table.name: _completed(table) for topic in TOPICS for table in topic.tables}
SETTINGS = Table("model", "Settings.", tuple(column for topic in TOPICS for column in topic.settings))
