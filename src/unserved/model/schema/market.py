"""Exchange schedules and hour-by-hour operation."""

from unserved.model.schema.spec import Topic

TOPIC = Topic()
