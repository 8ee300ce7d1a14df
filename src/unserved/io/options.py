"""What a user can tell the readers."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class ReadOptions:
    """Each settles what a file leaves ambiguous; None decides from the file, or refuses."""

    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    dayfirst: bool | None = None
    code_page: str | None = None  # inferred from all the files of a folder, not given by the user
