"""A result as a few sentences and short ranked tables."""

from rich import box
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from unserved.errors import printable
from unserved.report.blocks import Table
from unserved.report.numbers import display
from unserved.report.sections import section
from unserved.studies.result import Result

_PIPED_WIDTH = 160


def plain(text: str, style: str = "") -> Text:
    """Text that neither Rich nor the terminal will take for markup or commands."""
    return Text(printable(text), style)


def show(result: Result, rows: int = 10) -> None:
    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = _PIPED_WIDTH
    shown = section(result)
    console.print(plain(f"{shown.title}: {result.model.name}" if result.model else shown.title, "bold"))
    for position, finding in enumerate(shown.findings):
        if position in shown.topics:
            console.print(plain(f"\n{shown.topics[position]}", "bold"))
        console.print(plain(f"- {finding}"), soft_wrap=True)
    for block in shown.blocks:
        if isinstance(block, Table) and block.terminal and len(block.frame):
            _table(console, block, rows)


def _table(console: Console, table: Table, rows: int) -> None:
    frame = table.frame.head(rows)
    if not isinstance(table.terminal, bool):
        frame = frame[[name for kept in table.terminal for name in (kept, f"{kept}_stderr") if name in frame]]
    columns = display(frame, table.headings)
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for title, _, numbers in columns:
        grid.add_column(plain(title), justify="left" if numbers is None else "right", overflow="fold")
    for cells in zip(*(cells for _, cells, _ in columns), strict=True):
        grid.add_row(*map(plain, cells))
    more = f" (first {rows} of {len(table.frame):,})" if len(table.frame) > rows else ""
    console.print()
    console.print(plain(table.title, "bold") + plain(more))
    console.print(grid)
