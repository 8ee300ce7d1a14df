"""Evaluates expressions. A value is a two-dimensional array, a string, or a cell array as a list of rows."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from unserved.io.foreign.matlab.scanner import NAME, STRING, Scanner
from unserved.io.limits import MAX_CELLS, check_shape

MAX_DEPTH = 64
_WORK_PER_CHARACTER = 50  # numbers computed; keeps time and memory linear in the size of the file
_NUMBER = re.compile(r"(?:\d+(?:\.(?![*/^']|\.\.)\d*)?|\.\d+)(?:[eEdD][+-]?\d+)?(?![\w])", re.ASCII)
_PLAIN_ROW = re.compile(r"[ \t]*+([0-9.+\-][0-9.eE+\-, \t]*+);?[ \t]*+(?:%[^\n]*+)?\n")
_OPERATOR = re.compile(r"\|\|?|&&?|[<>=~!]=|[<>:+-]|\.?[*/^]")
_TRANSPOSE = re.compile(r"\.?'")
_WHOLE = re.compile(r":(?=[ \t]*[,)])")
_RANGE, _UNARY = 5, 8
_BINARY: dict[str, tuple[int, Any]] = {
    **{"||": (0, np.logical_or), "&&": (1, np.logical_and), "|": (2, np.logical_or), "&": (3, np.logical_and)},
    **{"<": (4, np.less), "<=": (4, np.less_equal), ">": (4, np.greater), ">=": (4, np.greater_equal)},
    **{"==": (4, np.equal), "~=": (4, np.not_equal), "!=": (4, np.not_equal), ":": (_RANGE, None)},
    **{"+": (6, np.add), "-": (6, np.subtract), "*": (7, np.multiply), "/": (7, np.divide)},
    **{".*": (7, np.multiply), "./": (7, np.divide), "^": (9, np.power), ".^": (9, np.power)},
}
_CONSTANTS = {"Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan, "pi": np.pi, "true": True, "false": False}
_FUNCTIONS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    **{name: getattr(np, name) for name in ("sqrt", "sin", "cos", "tan", "exp", "log", "abs", "isinf", "isnan")},
    **{"acos": np.arccos, "asin": np.arcsin, "atan": np.arctan},
    "find": lambda values: np.flatnonzero(values.T)[:, None] + 1.0,
}


class Expressions(Scanner):
    def __init__(self, text: str, file: str) -> None:
        super().__init__(text, file)
        self.values: dict[str, Any] = {}  # a field of a struct goes by its dotted name
        self.literal: tuple[Any, list[int]] = (None, [])  # the last matrix written out, and the line of each row
        self._work = min(100_000 + _WORK_PER_CHARACTER * len(text), 4 * MAX_CELLS)
        self._depth = 0
        self._ends: list[int] = []

    def expression(self, listed: bool = False, floor: int = 0) -> Any:
        """Between brackets (`listed`), `a -b` is two values and `a - b` is one."""
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise self.error(f"the expression is nested more than {MAX_DEPTH} deep")
        value = self._unary(listed, floor)
        while symbol := self._operator(listed, floor):
            level = _BINARY[symbol][0]
            right = self.expression(listed, level + 1)
            if symbol != ":":
                value = self._binary(symbol, self.numeric(value), self.numeric(right))
            elif self._operator(listed, _RANGE):
                value = self._range(value, right, self.expression(listed, _RANGE + 1))
            else:
                value = self._range(value, np.ones((1, 1)), right)
        self._depth -= 1
        return value

    def subscripts(self, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
        """The rows and columns, from 0, that follow an opening parenthesis."""
        rows = self._subscript(shape[0])
        if not self.take(","):
            raise self.error("a matrix needs two subscripts here, its rows and its columns")
        columns = self._subscript(shape[1])
        self.expect(")")
        self.spend(len(rows) * len(columns))
        return rows, columns

    def numeric(self, value: Any) -> np.ndarray:
        if not isinstance(value, np.ndarray):
            raise self.error("text stands where a number is expected", "Write a number.")
        return value

    def spend(self, numbers: float) -> None:
        self._work -= int(min(numbers, 1e18))
        if self._work < 0 or numbers > MAX_CELLS:
            raise self.error("the statements compute far more numbers than the file holds")

    def _operator(self, listed: bool, floor: int) -> str:
        start = self.at
        spaced = self.skip()
        symbol = self.match(_OPERATOR)
        sign = listed and spaced and symbol in ("+", "-") and not self.skip()
        if symbol and not sign and _BINARY[symbol][0] >= floor:
            return symbol
        self.at = start
        return ""

    def _unary(self, listed: bool, floor: int) -> Any:
        symbol = self.peek()
        if symbol not in ("+", "-", "~", "!"):
            value = self._primary(listed)
            while self.match(_TRANSPOSE):
                value = value if isinstance(value, list) else self.numeric(value).T
            return value
        self.at += 1
        value = self.numeric(self.expression(listed, max(floor, _UNARY)))
        self.spend(value.size)
        return value == 0 if symbol in "~!" else value * (-1.0 if symbol == "-" else 1.0)

    def _primary(self, listed: bool) -> Any:
        if number := self.match(_NUMBER):
            return np.array([[float(number.lower().replace("d", "e"))]])
        if string := self.match(STRING):
            return string[1:-1].replace(string[0] * 2, string[0])
        if name := self.match(NAME):
            return self._named(name, self.text.startswith("(", self.at) if listed else self.peek() == "(")
        if self.take("["):
            return self._matrix()
        if self.take("{"):
            return self._rows("}")[0]
        if not self.take("("):
            raise self.unexpected("a value")
        value = self.expression()
        self.expect(")")
        return value

    def _named(self, name: str, called: bool) -> Any:
        self.at += called
        if name in self.values:
            if not called:
                return self.values[name]
            matrix = self.numeric(self.values[name])
            rows, columns = self.subscripts(matrix.shape)
            if rows.max(initial=-1) >= matrix.shape[0] or columns.max(initial=-1) >= matrix.shape[1]:
                raise self.error(f"a subscript lies outside {name}", "Correct the subscript.")
            return matrix[np.ix_(rows, columns)]
        if name in _FUNCTIONS and called:
            argument = self.numeric(self.expression()).astype(float)
            self.expect(")")
            self.spend(argument.size)
            return _FUNCTIONS[name](argument)
        if not called and (name in _CONSTANTS or (name == "end" and self._ends)):
            return np.array([[float(self._ends[-1]) if name == "end" else _CONSTANTS[name]]])
        raise self.error(f"'{name}' is not a variable of this file, nor a function that is interpreted")

    def _subscript(self, size: int) -> np.ndarray:
        self.skip()
        if self.match(_WHOLE):
            self.spend(size)
            return np.arange(size)
        self._ends.append(size)
        values = self.numeric(self.expression()).T.ravel()
        self._ends.pop()
        self.spend(values.size)
        if values.dtype == bool:
            return np.flatnonzero(values)
        if not ((values >= 1) & (values <= MAX_CELLS) & (values % 1 == 0)).all():
            raise self.error("a subscript is not a whole number from 1", "Correct the subscript.")
        return values.astype(int) - 1

    def _binary(self, symbol: str, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        single = left.size == 1, right.size == 1
        elementwise = {"*": any(single), "/": single[1], "^": all(single)}.get(symbol, True)
        if not elementwise or not (any(single) or left.shape == right.shape):
            raise self.error(f"'{symbol}' is not interpreted between matrices of these sizes")
        self.spend(max(left.size, right.size))
        return _BINARY[symbol][1](left.astype(float), right.astype(float))

    def _range(self, *values: Any) -> np.ndarray:
        if any(self.numeric(value).size != 1 or not np.isfinite(value).all() for value in values):
            raise self.error("a range needs single, finite numbers")
        start, step, stop = (float(value.item()) for value in values)
        count = max(np.floor((stop - start) / step + 1e-10) + 1, 0) if step else 0
        self.spend(count)
        return start + step * np.arange(int(count))[None, :]

    def _matrix(self) -> np.ndarray:
        rows, lines = self._rows("]")
        blocks = [(block, line) for row, line in zip(rows, lines, strict=True) for block in self._joined(row)]
        widths = np.array([len(row) for row, _ in blocks], int)
        usual = np.bincount(widths, minlength=1).argmax()
        for odd in np.flatnonzero(widths != usual)[:1]:
            problem = f"this row has {widths[odd]} values, and others have {usual}"
            raise self.error(problem, "Give each row the same columns, with decimal points.", blocks[odd][1])
        check_shape(len(blocks), 1, self.file)
        matrix = np.array([row for row, _ in blocks], float).reshape(len(blocks), usual)
        self.literal = matrix, [line for _, line in blocks]
        return matrix

    def _joined(self, row: list[Any]) -> Any:
        """The rows of numbers that these values make side by side."""
        if isinstance(row[0], float):
            return [row]
        parts = [part for part in map(self.numeric, row) if part.size]
        if len({len(part) for part in parts}) > 1:
            raise self.error("matrices of different heights stand side by side")
        self.spend(sum(part.size + 20 * len(part) for part in parts))
        return np.hstack(parts) if parts else []

    def _rows(self, closing: str) -> tuple[list[list[Any]], list[int]]:
        rows: list[list[Any]] = []
        lines: list[int] = []
        opened = self.line
        while (symbol := self.peek()) != closing:
            if not symbol:
                raise self.error(f"the '{closing}' that ends this table is missing", "Restore the file's end.", opened)
            if symbol in ";\n":
                self.at += 1
                continue
            line = self.line
            more = (closing == "]" and self._plain_rows()) or [self._any_row(closing)]
            rows += more
            lines += range(line, line + len(more))
        self.at += 1
        return rows, lines

    def _plain_rows(self) -> list[list[Any]]:
        """Nearly every line is one row of bare numbers, which needs no parser."""
        rows = []
        with suppress(ValueError):
            while found := _PLAIN_ROW.match(self.text, self.at):
                rows.append(list(map(float, found[1].replace(",", " ").split())))
                self.at = found.end()
        return rows

    def _any_row(self, closing: str) -> list[Any]:
        row = []
        while True:
            row.append(self.expression(listed=True))
            apart = self.skip() | self.take(",")
            if self.peek() in (";", "\n", "", closing):
                return row
            if not apart:
                raise self.unexpected("a space or a comma")
