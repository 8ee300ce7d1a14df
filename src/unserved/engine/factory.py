"""Picks the engine that suits a problem."""

from unserved.engine.base import Engine
from unserved.engine.problem import Problem
from unserved.engine.stages import Detail
from unserved.engine.witness.engine import WitnessEngine


def make_engine(problem: Problem, detail: Detail = "groups", reuse: bool = True) -> Engine:
    """With `reuse` off, every state is solved on HiGHS."""
    if not reuse or problem.has_dc:
        return Engine(problem, detail)
    return WitnessEngine(problem, detail)
