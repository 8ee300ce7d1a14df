from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from unserved.model.switchgear.yard import Yard
from unserved.studies.result import Result


@dataclass(frozen=True, eq=False, repr=False)
class SubstationResult(Result):
    _yards: tuple[Yard, ...] = ()  # for the report to draw, in the order of the variants or nodes


def stacked(
    labels: Sequence[Mapping[str, str]], parts: Sequence[Mapping[str, pd.DataFrame]]
) -> dict[str, pd.DataFrame]:
    """Each yard's tables one under another, with its labels as their first columns."""
    return {
        name: pd.concat(
            [
                tables[name].assign(**label)[[*label, *tables[name]]]
                for label, tables in zip(labels, parts, strict=True)
            ],
            ignore_index=True,
        )
        for name in parts[0]
    }
