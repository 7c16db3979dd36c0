"""Tables for the eye, and CSV for other programs."""

import csv
import io
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table


def table(headings: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> str:
    """The first `text_columns` are set to the left, and the numbers after them to the right."""
    layout = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    for position, heading in enumerate(headings):
        layout.add_column(heading, justify="left" if position < text_columns else "right")
    for row in rows:
        layout.add_row(*row)
    out = io.StringIO()
    Console(file=out, width=1000, markup=False, emoji=False, color_system=None).print(layout)
    return "\n".join(line.rstrip() for line in out.getvalue().replace("─", "-").splitlines())


def csv_line(cells: Iterable[object]) -> str:
    """Numbers with all their digits, and text that no spreadsheet takes for a formula."""
    out = io.StringIO()
    csv.writer(out).writerow(map(_cell, cells))
    return out.getvalue().removesuffix("\r\n")


def csv_numbers(values: Iterable[float]) -> str:
    return ",".join(map(repr, values)).replace("nan", "NaN")


def _cell(value: object) -> object:
    if isinstance(value, str):
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
    return csv_numbers([value]) if isinstance(value, float) else value
