"""Write CSV whose text a spreadsheet will not run as a formula."""

import csv
import re
from collections.abc import Iterable
from typing import TextIO

# Apostrophes before the sign are escaped too, so that escaping can always be undone.
_FORMULA = re.compile(r"'*[-=+@\t\r\n＝＋－＠]")


def escape(cell: object) -> object:
    if isinstance(cell, bool):
        return int(cell)
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def unescape(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def write_csv(file: TextIO, rows: Iterable[Iterable[object]]) -> None:
    csv.writer(file).writerows(map(escape, row) for row in rows)
