"""A position in MATLAB source text."""

import re

from unserved.errors import InputError, refuse

NAME = re.compile(r"[A-Za-z]\w*(?:\.[A-Za-z]\w*)*", re.ASCII)
STRING = re.compile(r"'(?:[^'\n]|'')*+'|\"(?:[^\"\n]|\"\")*+\"")
_BLANK = re.compile(r"(?:[ \t\xa0]+|\.\.\.[^\n]*\n?|[%#][^\n]*)*+")
_BLOCK = re.compile(r"^[ \t]*[%#]([{}])[ \t]*$", re.MULTILINE)
_SAVE_PLAIN = "Load the case in MATPOWER and write it with savecase, which gives plain numbers."


class Scanner:
    def __init__(self, text: str, file: str) -> None:
        self.text = _without_block_comments(text) + "\n"
        self.file = file
        self.at = 0
        self._counted, self._line = 0, 1

    @property
    def line(self) -> int:
        if self.at >= self._counted:
            self._line += self.text.count("\n", self._counted, self.at)
        else:
            self._line -= self.text.count("\n", self.at, self._counted)
        self._counted = self.at
        return self._line

    def skip(self) -> bool:
        """Pass spaces, comments and continuations; whether there were any."""
        start = self.at
        self.match(_BLANK)
        return self.at > start

    def peek(self) -> str:
        self.skip()
        return self.text[self.at : self.at + 1]

    def take(self, symbol: str) -> bool:
        self.skip()
        found = self.text.startswith(symbol, self.at)
        self.at += len(symbol) * found
        return found

    def expect(self, symbol: str) -> None:
        if not self.take(symbol):
            raise self.unexpected(f"'{symbol}'")

    def match(self, pattern: re.Pattern[str]) -> str:
        """Pass and return what the pattern matches here, or ""."""
        found = pattern.match(self.text, self.at)
        self.at = found.end() if found else self.at
        return found[0] if found else ""

    def unexpected(self, wanted: str) -> InputError:
        found = self.text[self.at : self.at + 30].partition("\n")[0]
        what = f"'{found}'" if found else f"the end of the {'line' if self.at < len(self.text) else 'file'}"
        return self.error(f"{wanted} is expected, not {what}", "Correct the line, and check that the file is complete.")

    def error(self, problem: str, remedy: str = _SAVE_PLAIN, line: int = 0) -> InputError:
        return refuse(problem, remedy, file=f"{self.file}, line {line or self.line}")


def _without_block_comments(text: str) -> str:
    kept, depth, start = [], 0, 0
    for mark in _BLOCK.finditer(text) if "%{" in text or "#{" in text else ():
        if mark[1] == "{":
            if not depth:
                kept.append(text[start : mark.start()])
                start = mark.start()
            depth += 1
        elif depth:
            depth -= 1
            if not depth:
                kept.append("\n" * text.count("\n", start, mark.end()))
                start = mark.end()
    return "".join(kept) + ("" if depth else text[start:])
