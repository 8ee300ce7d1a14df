"""The errors that the package raises on purpose."""

import difflib
import re
from collections.abc import Iterable
from dataclasses import dataclass

_MOST_SHOWN = 50
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input: where it is, and what to do about it."""

    problem: str
    remedy: str = ""
    file: str = ""
    row: int | None = None
    column: str = ""

    def __str__(self) -> str:
        row = "" if self.row is None else f"row {self.row}"
        place = ", ".join(part for part in (self.file, row, self.column and f"column {self.column}") if part)
        return f"{place + ': ' if place else ''}{self.problem}. {self.remedy}".strip()


class UnservedError(Exception):
    """The base of every error below."""


class InputError(UnservedError, ValueError):
    """Bad input. `faults` holds everything that was found wrong."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        lines = [str(fault) for fault in self.faults[:_MOST_SHOWN]]
        if len(self.faults) > _MOST_SHOWN:
            lines.append(f"... and {len(self.faults) - _MOST_SHOWN} more faults.")
        return "\n".join(lines)


class SolverError(UnservedError, RuntimeError):
    """A state that the solver could not settle. It is never reported as a zero."""


def refuse(problem: str, remedy: str = "", *, file: str = "", row: int | None = None, column: str = "") -> InputError:
    """An `InputError` with one fault, to be raised by the caller."""
    return InputError(Fault(problem, remedy, file, row, column))


def printable(text: str) -> str:
    """A user's text with its control characters spelt out, so that a terminal does not obey them."""
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], text)


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known name that `word` most likely misspells."""
    by_fold = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(word.casefold(), by_fold, n=1, cutoff=cutoff)
    return by_fold[close[0]] if close else None


def suggest(word: str, known: Iterable[str], otherwise: str) -> str:
    """A remedy for an unknown name."""
    close = nearest(word, known)
    return f"Did you mean '{close}'?" if close is not None else otherwise
