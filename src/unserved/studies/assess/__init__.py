"""The main job: every study that the model's data allows."""

from unserved.studies.assess.study import assess

__all__ = ["assess"]
