import itertools
from typing import NamedTuple

import numba
import numpy as np

from unserved.jit import refer
from unserved.jit.folders import fingerprint


def test_a_kernel_is_compiled_again_when_what_it_calls_is_edited(tmp_path):
    (tmp_path / "top.py").write_text("from unserved.middle import f\n")
    (tmp_path / "middle.py").write_text("from unserved.jit import subroutine\nfrom unserved.low import LIMIT\n")
    marks = []
    for low, other in (("LIMIT = 1", "a"), ("LIMIT = 1", "b"), ("LIMIT = 2", "b")):
        (tmp_path / "low.py").write_text(low)
        (tmp_path / "other.py").write_text(other)
        marks.append(fingerprint(tmp_path / "top.py", tmp_path))
    assert marks[0] == marks[1] != marks[2]


class Shelf(NamedTuple):
    table: np.ndarray
    flags: np.ndarray
    scale: float


def _read(shelf, row, first, end, out):
    out[0], out[1], out[2] = len(shelf.table[row, first:end]), shelf.table[row, -1] * shelf.scale, shelf.table.size
    for value in shelf.table[row][first:end]:
        out[3] += value
    for line in shelf.table:
        out[4] += line[first // 4] * shelf.flags[row]
    shelf.flags[-1] = out[0] > 1


def test_a_kernel_indexes_slices_and_writes_its_arrays_as_numpy_does():
    compiled = numba.njit(_read)
    for row, first, end in itertools.product((0, 2, -1), (-9, -2, 0, 3, 9), (-9, -1, 0, 4, 9)):
        shelves = [Shelf(np.arange(15, dtype=np.int32).reshape(3, 5), np.array([True, False, True]), 0.5) for _ in "ab"]
        ours, plain = np.zeros((2, 5))
        compiled(refer(shelves[0]), row, first, end, refer(ours))
        _read(shelves[1], row, first, end, plain)
        assert ours.tolist() == plain.tolist()
        assert shelves[0].flags.tolist() == shelves[1].flags.tolist()


def test_an_array_with_gaps_is_passed_as_it_is():
    shelf = Shelf(np.zeros((4, 4))[:, ::2], np.zeros(2, bool), 1.0)
    assert refer(shelf) is shelf
