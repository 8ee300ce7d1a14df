"""Decides when the pool is not paying its way, as where many units share a supply with no margin."""

_TRIAL = 2048  # solves between verdicts
_STRETCH = 16  # states solved outright after a bad verdict, for each state of the trial


class Pace:
    """It goes by counts and not by the clock, so that a run repeats. Either way gives the same outcomes."""

    def __init__(self, entries: int | None) -> None:
        """`entries` is the size of the compiled solver's tableau, if there is one."""
        # In microseconds, roughly: a bare solve, and one that also leaves a core and a witness.
        bare = 3 + (entries or 0) / 400
        self._worth = (150 + 2 * bare) / bare if entries else 0
        self.proved = self._solves = self._left = 0

    def outright(self, proved: int, waiting: int) -> int:
        """At a state that the pool cannot prove, after `proved` that it could: how many to solve without it."""
        self.proved += proved
        if not self._left:
            self._solves += 1
            if self._solves >= _TRIAL:
                settled = self.proved + self._solves
                self._left = _STRETCH * settled if settled < self._worth * self._solves else 0
                self.proved = self._solves = 0
        count = min(self._left, waiting)
        self._left -= count
        return count
