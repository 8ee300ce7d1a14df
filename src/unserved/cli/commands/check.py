from typing import Any

import unserved
from unserved.cli.run import Run
from unserved.cli.study import study


@study()
def check(run: Run) -> Any:
    """Read a model, and list every fault in it."""
    return unserved.check(run.model)
