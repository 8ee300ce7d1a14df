"""Lost energy against the lines' failure and repair probabilities (Čereška 2020, section 2.3.3)."""

from unserved.studies.sweep.study import sweep

__all__ = ["sweep"]
