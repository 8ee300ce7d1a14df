"""Planned outages, derated states, breakers and storage operation."""

from unserved.model.schema.spec import Topic

TOPIC = Topic()
