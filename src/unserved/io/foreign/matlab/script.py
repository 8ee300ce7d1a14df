"""Follows the statements of a case file: assignments, MATPOWER's column names, and `if`."""

import re

import numpy as np

from unserved.io.foreign.matlab.expressions import MAX_DEPTH, Expressions
from unserved.io.foreign.matlab.scanner import NAME, STRING

# What each of MATPOWER's index functions returns, in order.
_INDEXES = {
    "idx_bus": (
        "PQ PV REF NONE BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN",
        [*range(1, 5), *range(1, 18)],
    ),
    "idx_brch": (
        "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS PF QF PT QT MU_SF MU_ST ANGMIN ANGMAX "
        "MU_ANGMIN MU_ANGMAX",
        [*range(1, 12), *range(14, 20), 12, 13, 20, 21],
    ),
    "idx_gen": (
        "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN MU_PMAX MU_PMIN MU_QMAX MU_QMIN PC1 PC2 QC1MIN QC1MAX "
        "QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
        [*range(1, 11), *range(22, 26), *range(11, 22)],
    ),
    "idx_cost": ("PW_LINEAR POLYNOMIAL MODEL STARTUP SHUTDOWN NCOST COST", [1, 2, *range(1, 6)]),
}
_BLOCKS = ("if", "for", "parfor", "while", "switch", "try")
_ENDS = ("end", "endif", "endfor", "endwhile", "endswitch")
_REST = re.compile(r"[^\n]*")
_NO_ARGUMENTS = re.compile(r"[ \t]*\([ \t]*\)")
_EMPTY_STRUCT = re.compile(r"struct(\(\))?(?=[ \t]*[;\n])")


class Script(Expressions):
    """After `run`, `values` holds the variables, `outputs` the function's results and `lines` where rows stood."""

    def __init__(self, text: str, file: str) -> None:
        super().__init__(text, file)
        self.outputs: list[str] = []
        self.lines: dict[str, list[int]] = {}
        self._open = 0

    def run(self) -> "Script":
        with np.errstate(all="ignore"):
            while self._statement():
                pass
        return self

    def _statement(self) -> bool:
        """Whether more follow."""
        while self.peek() in (";", ",", "\n"):
            self.at += 1
        if self.peek() == "[":
            self._unpack()
            return True
        word = self.match(NAME)
        if not word and self.peek():
            raise self.unexpected("a statement")
        if word == "function" and not self.outputs and not self.values:
            self.outputs = self._names() if self.peek() == "[" else [self.match(NAME)]
            self.match(_REST)
        elif not word and self._open:
            raise self.unexpected("the 'end' of an 'if'")
        elif word in ("", "return", "function", "endfunction") or (word in _ENDS and not self._open):
            return False
        elif word == "if":
            self._choose()
        elif word in (*_ENDS, "else", "elseif") and self._open:
            while word not in _ENDS:
                word = self._skip_branch()
            self._open -= 1
        elif word == "define_constants":
            for names, numbers in _INDEXES.values():
                self._define(names.split(), numbers)
        elif word in _BLOCKS or self.peek() not in ("=", "("):
            raise self.error(f"the statement '{word}' is not interpreted, and may change the case")
        else:
            self._assign(word)
            if self.peek() not in (";", ",", "\n", ""):
                raise self.unexpected("the end of the statement")
        return True

    def _assign(self, name: str) -> None:
        if self.take("("):
            self._assign_part(name)
            return
        self.expect("=")
        self.skip()
        for field in [key for key in self.values if key.startswith(f"{name}.")] if name in self.outputs else ():
            del self.values[field]
        if not self.match(_EMPTY_STRUCT):
            value = self.values[name] = self.expression()
            self.lines[name] = self.literal[1] if value is self.literal[0] else []

    def _assign_part(self, name: str) -> None:
        if name not in self.values:
            raise self.error(f"'{name}' is not a variable of this file, nor a function that is interpreted")
        old = self.numeric(self.values[name])
        rows, columns = self.subscripts(old.shape)
        self.expect("=")
        value = self.numeric(self.expression())
        shape = np.maximum(old.shape, (rows.max(initial=-1) + 1, columns.max(initial=-1) + 1))
        self.spend(shape.prod() / 10 + (shape.prod() - old.size))  # copying is cheap, growing is not
        if value.shape == (0, 0) and tuple(shape) == old.shape and len(set(columns)) == old.shape[1]:
            self.values[name], self.lines[name] = np.delete(old, rows, axis=0), []
            return
        if value.size != 1 and value.squeeze().shape != tuple(n for n in (len(rows), len(columns)) if n != 1):
            raise self.error("the two sides of '=' differ in size", "Correct the statement.")
        new = self.values[name] = np.zeros(shape)
        new[: old.shape[0], : old.shape[1]] = old
        new[np.ix_(rows, columns)] = value if value.size == 1 else value.reshape(len(rows), len(columns))

    def _unpack(self) -> None:
        names = self._names()
        self.expect("=")
        self.skip()
        function = self.match(NAME)
        self.match(_NO_ARGUMENTS)
        if function not in _INDEXES or len(names) > len(_INDEXES[function][1]):
            raise self.error(f"this call of '{function}' is not interpreted")
        self._define(names, _INDEXES[function][1])

    def _define(self, names: list[str], numbers: list[int]) -> None:
        self.values |= {name: np.array([[float(number)]]) for name, number in zip(names, numbers, strict=False)}

    def _names(self) -> list[str]:
        self.expect("[")
        names = []
        while not self.take("]"):
            names.append("~" if self.take("~") else self.match(NAME))
            if not names[-1]:
                raise self.unexpected("a name")
            self.take(",")
        return names

    def _choose(self) -> None:
        """Move to the branch of an `if` that applies, or past its end."""
        word = "elseif"
        while word == "elseif":
            condition = self.numeric(self.expression())
            self.spend(condition.size)
            word = "else" if condition.size and condition.all() else self._skip_branch()
        self._open += word == "else"
        if self._open > MAX_DEPTH:
            raise self.error(f"the statements are nested more than {MAX_DEPTH} deep")

    def _skip_branch(self) -> str:
        """Pass statements up to the word that ends this branch, and return it."""
        blocks = brackets = 0
        while symbol := self.peek():
            before = self.text[self.at - 1]
            if not (before.isalnum() or before in ")]}.'_") and self.match(STRING):
                continue
            word = self.match(NAME)
            if not word:
                brackets += (symbol in "([{") - (symbol in ")]}")
                self.at += 1
            elif not brackets:
                if not blocks and word in (*_ENDS, "else", "elseif"):
                    return word
                blocks += (word in _BLOCKS) - (word in _ENDS)
        raise self.unexpected("the 'end' of an 'if'")
