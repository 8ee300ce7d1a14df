"""Finds a point within bounds, or a proof that there is none, starting from wherever the last search ended.

This is the steepest-edge dual simplex method, with the distance from the last point as its objective. Any basis is then
a valid start after any change of bounds, a non-basic variable may rest anywhere in its range, and the work follows the
part of the system that the change touches. A line's limit becomes a row only when a point breaks it. `climb` then
raises a total.
"""

import numpy as np

from unserved.arrays import Floats, Ints
from unserved.engine.lp.basis import (
    GAPS,
    HEIGHT,
    PROOF,
    ZERO,
    Basis,
    Matrix,
    add_column,
    find_column,
    find_row,
    follow,
    pivot,
)
from unserved.jit import call, inlined, subroutine

FOUND, IMPOSSIBLE, LOST = range(3)
ACCEPTED = 100.0  # times the tolerance: a breach that rounding could cause
_SHUN = 1e-3  # added to each price, so that a small slope is a last resort
_TINY, _LEAST_NORM = 1e-5, 1e-12
_FEW, _SHORT = 3, 48  # helpers taken, and helpers in all, up to which no heap is made
_DEAR = 1e3  # the price of a goal


@subroutine
def search(m: Matrix, b: Basis, goal: int) -> int:
    """A `goal` other than -1 is a basic variable that was at its highest; the prices then keep it as high as can be."""
    x, lower, upper, basic, place, own, inverse = b.x, b.lower, b.upper, b.basic, b.place, b.own, b.inverse
    level, least, most, shift, column = b.by_place[0], b.by_place[1], b.by_place[2], b.shift, b.column
    rise, fall, found, prices = b.by_variable[0], b.by_variable[1], b.by_variable[3], m.price
    touched, helpers, keys, gaps, norms = b.listed[0], b.listed[1], b.heap, b.gaps, b.norms
    width, tolerance = len(b.counted), m.tolerance
    height, opened, status = b.counts[HEIGHT], b.counts[GAPS], LOST
    outside = 0
    for j in range(width):
        rise[j], fall[j] = prices[0, j] * (goal < 0), prices[1, j] * (goal < 0)
    for j in range(width):
        outside += ((x[j] < lower[j]) | (x[j] > upper[j])) & (place[j] < 0)
    for k in range(0 if outside else width, width + opened + height):
        v = k if k < width else gaps[k - width] if k < width + opened else own[k - width - opened]
        if k >= width:
            rise[v] = fall[v] = 0.0
        if (x[v] < lower[v] or x[v] > upper[v]) and place[v] < 0:
            target = min(max(x[v], lower[v]), upper[v])
            add_column(m, b, v, target - x[v])
            x[v] = target
    if goal >= 0:
        for k in range(find_row(m, b, place[goal], 1.0)):
            rise[touched[k]], fall[touched[k]] = -_DEAR * found[k], _DEAR * found[k]
    for i in range(height):
        level[i], least[i], most[i] = x[basic[i]], lower[basic[i]], upper[basic[i]]
    follow(inverse, shift, level, height)
    for _ in range(40 * height + 2000):
        row, need, steepest = -1, 0.0, 0.0
        for i in range(height):
            breach = max(least[i] - level[i], level[i] - most[i])
            if breach > tolerance and (row < 0 or breach * breach > steepest * norms[i]):
                row, need, steepest = i, breach, breach * breach / max(norms[i], _LEAST_NORM)
        if row < 0:
            for i in range(height):
                x[basic[i]] = level[i]
            if len(b.flows) and not call(m.overloads, (m, b)):
                break
            if b.counts[HEIGHT] == height:
                status = FOUND
                break
            for i in range(height, b.counts[HEIGHT]):
                level[i], least[i], most[i] = x[basic[i]], lower[basic[i]], upper[basic[i]]
            height = b.counts[HEIGHT]
            continue
        sign = 1.0 if level[row] < least[row] else -1.0
        count, size, reach = find_row(m, b, row, sign), 0, 0.0
        if count < 0:
            break
        for k in range(count):
            v, slope = touched[k], found[k]
            up, down, to_rise, to_fall = upper[v] - x[v], x[v] - lower[v], rise[v], fall[v]
            room, price = max(up if slope > 0 else down, 0.0), to_rise if slope > 0 else to_fall
            helpers[size], keys[size] = k, (max(price, 0.0) + _SHUN) / abs(slope)
            size, reach = size + (room > 0), reach + room * abs(slope)
        if reach < need - ACCEPTED * tolerance:
            for k in range(count):
                b.proved[k], b.proof[k] = touched[k], -found[k]
            b.proved[count], b.proof[count], b.proof[-1], b.counts[PROOF] = basic[row], sign, need - reach, count + 1
            status = IMPOSSIBLE
            break
        # The cheapest helpers go to their bounds, until one has room for the rest and takes the place.
        entering, slope, taken = -1, 0.0, 0
        while size and entering < 0:
            at = _cheapest(keys, helpers, size, taken if size + taken > _SHORT else 0)
            v, slope = touched[helpers[at]], found[helpers[at]]
            target = upper[v] if slope > 0 else lower[v]
            # A tiny pivot would spoil the inverse, so none is made for what rounding could explain.
            spare = ACCEPTED * tolerance if abs(slope) < _TINY else -tolerance
            if need <= spare:
                break
            if (target - x[v]) * slope >= need + spare:
                entering = v
            else:
                need -= (target - x[v]) * slope
                add_column(m, b, v, target - x[v])
                x[v], size, taken = target, size - 1, taken + 1
                keys[at], helpers[at] = keys[size], helpers[size]
        if taken:
            follow(inverse, shift, level, height)
        if entering < 0:
            least[row], most[row] = min(least[row], level[row]), max(most[row], level[row])
            continue
        price = max(rise[entering] if slope > 0 else fall[entering], 0.0) / abs(slope)
        for k in range(count):
            rise[touched[k]] -= price * found[k]
            fall[touched[k]] += price * found[k]
        leaving, step = basic[row], need / slope
        rise[leaving] = fall[leaving] = price
        x[leaving] = least[row] if sign > 0 else most[row]
        find_column(m, b, entering)
        for i in range(height):
            level[i] += step * column[i]
        level[row], least[row], most[row] = x[entering] + step, lower[entering], upper[entering]
        pivot(b, row, entering)
    for i in range(height):
        x[basic[i]] = level[i]
    return status


@subroutine
def climb(m: Matrix, b: Basis, goal: int) -> int:
    """From a point that `search` found, raises a basic variable as far as the present rows allow: the primal method.

    Returns the number of steps, or -1 if it lost its way. With none, the proof says what stops the variable.
    """
    x, lower, upper, basic, column = b.x, b.lower, b.upper, b.basic, b.column
    touched, found, height, slack = b.listed[0], b.by_variable[3], b.counts[HEIGHT], m.tolerance
    top, count, moved = b.place[goal], 0, True
    for steps in range(40 * height + 4 * len(b.counted)):
        if moved:
            count = find_row(m, b, top, 1.0)
        entering, best, sign = -1, 0.0, 1.0
        for k in range(count):
            v, slope = touched[k], found[k]
            room = upper[v] - x[v] if slope > 0 else x[v] - lower[v]
            if room > 0 and abs(slope) * min(room, 1e11 * slack) > best:
                entering, best, sign = v, abs(slope) * min(room, 1e11 * slack), 1.0 if slope > 0 else -1.0
        if entering < 0:
            for k in range(count):
                b.proved[k], b.proof[k] = touched[k], -found[k]
            b.counts[PROOF] = count
            return steps if count >= 0 else -1
        find_column(m, b, entering)
        # Harris's test: within a hair of the nearest bound, the largest pivot.
        target = upper[entering] if sign > 0 else lower[entering]
        step = reach = sign * (target - x[entering])
        for i in range(height):
            rate, v = sign * column[i], basic[i]
            if abs(rate) > ZERO:
                reach = min(
                    reach, (max(upper[v] - x[v] if rate > 0 else x[v] - lower[v], 0.0) + 0.5 * slack) / abs(rate)
                )
        row, size = -1, ZERO
        for i in range(height if reach < step else 0):
            rate, v = sign * column[i], basic[i]
            room = max(upper[v] - x[v] if rate > 0 else x[v] - lower[v], 0.0) / abs(rate)
            if abs(rate) > size and room <= reach:
                row, size, step = i, abs(rate), room
        if step == np.inf:
            return -1
        for i in range(height):
            x[basic[i]] += sign * step * column[i]
        x[entering], moved = x[entering] + sign * step if row >= 0 else target, bool(row >= 0)
        if moved:
            if step > 0:
                x[basic[row]] = upper[basic[row]] if sign * column[row] > 0 else lower[basic[row]]
            pivot(b, row, entering)
    return -1


@subroutine
def _cheapest(keys: Floats, items: Ints, size: int, taken: int) -> int:
    """The place of the least key. Most often a few are enough, so a heap is made only when many have been taken."""
    if taken < _FEW:
        at, least = 0, keys[0]
        for k in range(size):
            at, least = k if keys[k] < least else at, min(least, keys[k])
        return at
    for k in range(size // 2 - 1 if taken == _FEW else 0, -1, -1):
        _sift(keys, items, k, size)
    return 0


@inlined
def _sift(keys: Floats, items: Ints, at: int, size: int) -> None:
    key, item = keys[at], items[at]
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += child + 1 < size and keys[child + 1] < keys[child]
        if keys[child] >= key:
            break
        keys[at], items[at], at = keys[child], items[child], child
    keys[at], items[at] = key, item
