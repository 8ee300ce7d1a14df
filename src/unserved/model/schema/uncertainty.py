"""Uncertain failure rates."""

from unserved.model.schema.spec import Topic

TOPIC = Topic()
