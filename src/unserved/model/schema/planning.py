"""Substation layouts at nodes, and candidate investments."""

from unserved.model.schema.spec import Topic

TOPIC = Topic()
