from typing import Any

import unserved
from unserved.cli.run import Run
from unserved.cli.study import study


@study(engine=True)
def assess(run: Run) -> Any:
    """Every study that the model's data allows, in one report."""
    return unserved.assess(run.model, execution=run.execution)
