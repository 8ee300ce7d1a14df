"""Lets the parts of one run use one evaluator for one problem, so that none proves again what another has."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from unserved.engine import Evaluator
from unserved.problem import Problem

_MOST_COLUMNS = 3_000  # of all the problems that are kept, as their proofs take memory
_KEPT: ContextVar[dict[str, Evaluator] | None] = ContextVar("evaluators", default=None)


def fingerprint(problem: Problem) -> str:
    """Equal for two problems only if every state has the same outcome in both."""
    digest = hashlib.sha256(repr((problem.elements, problem.groups)).encode())
    arrays = [problem.rhs, problem.lower, problem.upper, problem.served, problem.priority, problem.group_of]
    arrays += [problem.claims, problem.left, *problem.islanding]
    for matrix in (problem.matrix, problem.closes, problem.frees):
        arrays += [matrix.data, matrix.indices, matrix.indptr]
    for array in arrays:
        digest.update(repr(array.shape).encode() + array.astype("<f8").tobytes())
    return digest.hexdigest()


@contextmanager
def sharing_evaluators() -> Iterator[None]:
    token = _KEPT.set({} if _KEPT.get() is None else _KEPT.get())
    try:
        yield
    finally:
        _KEPT.reset(token)


def evaluator_of(problem: Problem, reuse: bool, expected: int | None = None) -> Evaluator:
    """One that tells groups apart. Its counts of solves need not start at 0."""
    evaluator, kept = Evaluator(problem, "groups", reuse, expected), _KEPT.get()
    if kept is None or not evaluator.reuse or len(problem.lower) > _MOST_COLUMNS:
        return evaluator
    key = fingerprint(problem)
    kept[key] = kept.pop(key, evaluator)
    while sum(len(each.problem.lower) for each in kept.values()) > _MOST_COLUMNS:
        del kept[next(iter(kept))]
    return kept[key]
