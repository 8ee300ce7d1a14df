"""Runs a study's chunks: here, in local processes or on a cluster. Results always come back in order."""

import multiprocessing
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from unserved.errors import refuse

Chunk = tuple[int, ...]
Arrays = dict[str, np.ndarray]
Worker = Callable[[Chunk], Arrays]


class Job(Protocol):
    """A picklable description of the work. A chunk's result must not depend on what its worker did before."""

    @property
    def key(self) -> str:
        """Equal for two jobs only if equal chunks give equal results: the model's hash and every setting."""

    def start(self) -> Worker:
        """Called once per process, so that the engine and its witnesses serve many chunks."""


@dataclass(frozen=True)
class Execution:
    """How a study runs. None of it changes a result."""

    jobs: int = 1
    reuse: bool = True  # False solves every state on HiGHS
    progress: Callable[[str, int, int], None] | None = None  # called with a label, work done and work in all

    def __post_init__(self) -> None:
        if self.jobs < 1:
            raise refuse(f"jobs is {self.jobs}", "Give 1 or more.")

    def report(self, label: str, done: int, total: int) -> None:
        if self.progress:
            self.progress(label, done, total)


def run_chunks(job: Job, chunks: Sequence[Chunk], execution: Execution) -> Iterator[Arrays]:
    """Each chunk's result. The caller may stop early; only a few chunks are ever under way."""
    if execution.jobs == 1 or len(chunks) < 2:
        yield from map(job.start(), chunks)
        return
    pool = ProcessPoolExecutor(execution.jobs, multiprocessing.get_context("spawn"), _start, (job,))
    try:
        waiting: deque = deque()
        for chunk in chunks:
            waiting.append(pool.submit(_work, chunk))
            if len(waiting) > 2 * execution.jobs:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


_workers: list[Worker] = []


def _start(job: Job) -> None:
    _workers[:] = [job.start()]


def _work(chunk: Chunk) -> Arrays:
    return _workers[0](chunk)
