"""Evaluates one list of states on one or more problems, in chunks."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from unserved.arrays import Flags, Floats, Ints, States, distinct
from unserved.engine import Evaluator
from unserved.execution.evaluators import evaluator_of, fingerprint
from unserved.execution.parallel import Arrays, Chunk, Execution, Worker, run_chunks
from unserved.problem import Problem

_CHUNK, _DC_CHUNK = 25_000, 2_000


@dataclass(frozen=True, eq=False)
class Losses:
    """What each state loses: `unserved_mw[outcome]` is states × groups."""

    outcome: Ints
    unserved_mw: Floats
    demand_mw: Floats

    def share(self, group: int) -> Floats:
        """Each state's criticality."""
        return (self.unserved_mw[:, group] / (self.demand_mw[group] or 1.0))[self.outcome]


def evaluate_states(
    problems: Sequence[Problem],
    elements: Sequence[str],
    states: States,
    execution: Execution,
    label: str,
    needed: Flags | None = None,
) -> list[Losses]:
    """`states` holds positions in `elements`; a problem ignores those that it lacks. Equal problems share a result.

    `needed` is problems × states. Where it is false, the outcome may be that of the intact system.
    """
    marks = [fingerprint(problem) for problem in problems]
    different = dict(zip(marks, problems, strict=True))
    rows, places = distinct(states)
    wanted = np.full((len(different), len(rows)), needed is None)
    for mark, own in zip(marks, () if needed is None else needed, strict=False):
        wanted[list(different).index(mark), places[own]] = True
    job = _Batches(tuple(different.values()), tuple(elements), rows, wanted, execution.reuse)
    size = _DC_CHUNK if any(problem.has_lines for problem in problems) else _CHUNK
    starts = range(0, len(rows), size)
    chunks = [(number, first, min(first + size, len(rows))) for number in range(len(different)) for first in starts]
    tables = [[np.zeros((0, len(problem.groups)))] for problem in job.problems]
    outcomes = np.zeros((len(different), len(rows)), np.int32)
    execution.report(label, 0, len(chunks))
    for done, part in enumerate(run_chunks(job, chunks, execution), 1):
        number, first, end = chunks[done - 1]
        outcomes[number, first:end] = part["outcome"] + sum(map(len, tables[number]))
        tables[number].append(part["unserved_mw"])
        execution.report(label, done, len(chunks))
    losses = {
        mark: Losses(outcomes[number, places], np.concatenate(tables[number]), problem.group_mw)
        for number, (mark, problem) in enumerate(different.items())
    }
    return [losses[mark] for mark in marks]


@dataclass(frozen=True, eq=False)
class _Batches:
    """A job whose chunks are (problem, first state, end state)."""

    problems: tuple[Problem, ...]
    elements: tuple[str, ...]
    states: States
    needed: Flags
    reuse: bool

    @cached_property
    def key(self) -> str:
        states = self.states.shape, hashlib.sha256(self.states.tobytes() + self.needed.tobytes()).hexdigest()
        return repr(("batches", [fingerprint(problem) for problem in self.problems], self.elements, states))

    def start(self) -> Worker:
        @lru_cache(maxsize=1)
        def engine_of(number: int) -> Evaluator:
            return evaluator_of(self.problems[number], self.reuse)

        def work(chunk: Chunk) -> Arrays:
            number, first, end = chunk
            engine = engine_of(number)
            own = {name: position for position, name in enumerate(engine.problem.elements)}
            states = np.array([*(own.get(name, -1) for name in self.elements), -1], np.int32)[self.states[first:end]]
            states[~self.needed[number, first:end]] = -1
            states.view(np.uint32).sort(axis=1)  # unsigned, the padding sorts last
            numbers, outcome = np.unique(engine.evaluate(states), return_inverse=True)
            return {"outcome": outcome.astype(np.int32), "unserved_mw": engine.outcomes.group_mw[numbers]}

        return work
