"""Where breakers are missing, so that lines trip together."""

from unserved.model.schema.spec import Topic

TOPIC = Topic()
