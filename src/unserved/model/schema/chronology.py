"""Planned outages, derated states and storage operation."""

from unserved.model.schema.spec import FAILING_TABLES, Column, Topic

_PLANNED = (
    Column("planned_rate", "number", "Planned outages.", "1/year", low=0),
    Column("planned_h", "number", "Duration of each planned outage.", "h", low=0),
)

TOPIC = Topic(columns=dict.fromkeys(FAILING_TABLES, _PLANNED))
