"""The main job: every study that the model's data allows."""

from unserved.engine.parallel import Execution
from unserved.model import Model
from unserved.studies.check import check
from unserved.studies.criticality import criticality
from unserved.studies.result import Result


def assess(model: Model, *, order: int = 3, execution: Execution | None = None) -> Result:
    """Each study's result is in `parts`."""
    parts = {"criticality": criticality(model, order, explain=60, execution=execution), "check": check(model)}
    warnings = tuple(warning for part in parts.values() for warning in part.warnings)
    return Result("assess", model, {"order": order}, {}, {}, warnings, parts)
