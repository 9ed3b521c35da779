"""Read CSV and its relatives, as spreadsheets and data systems save them."""

import csv
import io
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from statistics import mode

from app.errors import Invalid
from app.exchange.sheets import HEAD_ROWS, Header, Record, Sheet, Wanted, clean, find_header, keep, no_header
from app.exchange.values import is_standard

DELIMITERS = ",;\t|^"
_DECLARED = re.compile(r'\A"?sep=(.)"?[,;\t ]*(?=\n)', re.IGNORECASE)


class _BrokenRow(Exception):
    def __init__(self, line: int) -> None:
        self.line = line


def _decode(content: bytes, encoding: str | None) -> str:
    """A wrong guess of Windows-1252 cannot misfile an outcome: a garbled ID matches no patient."""
    marked = json.detect_encoding(content)  # By a byte-order mark, or by where the zero bytes fall.
    try:
        text = content.decode(encoding if encoding and marked == "utf-8" else marked)
        text.encode()  # Some codecs can give halves of surrogate pairs, which are not text.
    except LookupError:
        raise Invalid("is not a known encoding; try cp1250, mac_roman or shift_jis", "encoding") from None
    except ValueError:
        if encoding or marked != "utf-8":
            raise Invalid(f"the file is not valid {encoding or marked}; save it again as UTF-8") from None
        text = content.decode("cp1252", errors="replace")
    text = re.sub(r"\r+\n|\r", "\n", text.lstrip("\ufeff").rstrip("\x1a\x00"))
    if "\x00" in text:
        raise Invalid("the file holds NUL characters, so it is not text; save it as CSV or xlsx")
    return text


def _rows(text: str, delimiter: str, strict: bool) -> Iterator[tuple[int, list[str]]]:
    """Each row with the line that it starts on."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for cells in reader:
            if cells:
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise _BrokenRow(line) from None


def _head(text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    head = []
    with suppress(_BrokenRow):
        for line, cells in islice(_rows(text[:1_000_000], delimiter, strict=False), HEAD_ROWS):
            head.append((line, [clean(cell) for cell in cells]))
    return head


def _misfit(cells: list[str], delimiter: str, header: Header, usual: int) -> str | None:
    """Why a row's cells may not stand under their headers. Rows that only lack their last cells are common and fine."""
    width = len(header.names)
    if len(cells) != usual or len(cells) > width:
        before = cells[header.value - 1] if 0 < header.value < len(cells) and header.value - 1 != header.id else ""
        if len(cells) > width and (any(map(str.strip, cells[width:])) or (before and len(cells) > usual)):
            return f"has {len(cells)} cells under a header of {width}; put quotes round a cell that holds {delimiter!r}"
        if len(cells) < min(usual, width) and is_standard(before):
            return f"has {len(cells)} cells under a header of {width}, so its outcome may be in the wrong column"
    for cell in cells:
        for line in cell.split("\n")[1:] if "\n" in cell else ():
            inner = line.split(delimiter)
            if len(inner) > max(header.id, header.value) and inner[header.id] and is_standard(inner[header.value]):
                return "a quotation mark in this row swallows the next row; remove it"
    return None


def _records(text: str, delimiter: str, header: Header) -> list[Record]:
    records: list[Record] = []
    # Titles are blanked, not parsed. Strict parsing keeps a stray quote from swallowing rows unnoticed.
    body = "\n" * (header.line - 1) + text.split("\n", header.line - 1)[-1]
    usual = mode(len(cells) for _, cells in islice(_rows(body, delimiter, strict=True), HEAD_ROWS))
    for line, cells in islice(_rows(body, delimiter, strict=True), 1, None):
        fault = _misfit(cells, delimiter, header, usual)
        cells += [""] * (len(header.names) - len(cells))
        event = "" if header.event is None else clean(cells[header.event])
        keep(records, Record(line, clean(cells[header.id]), clean(cells[header.value]), event, False, fault), header)
    return records


def read_delimited(content: bytes, wanted: Wanted, encoding: str | None = None) -> Sheet:
    text, delimiters = _decode(content, encoding), DELIMITERS
    if (declared := _DECLARED.match(text)) and declared[1] in DELIMITERS + ":~":
        text, delimiters = text[declared.end() :], declared[1]
    heads = {delimiter: _head(text, delimiter) for delimiter in delimiters}
    headers = {delimiter: header for delimiter, head in heads.items() if (header := find_header(head, wanted))}
    if not headers:
        raise no_header((row for head in heads.values() for row in head), wanted)
    # A title can mention both columns by chance, but only the true delimiter splits the rows below as well.
    delimiter = max(headers, key=lambda d: sum(len(cells) == len(headers[d].names) for _, cells in heads[d]))
    header = headers[delimiter]
    try:
        return Sheet(header, _records(text, delimiter, header))
    except _BrokenRow:
        unpadded = re.sub(f'" +(?=[{re.escape(delimiter)}\n]|\\Z)', '"', text)
    try:
        return Sheet(header, _records(unpadded, delimiter, header))
    except _BrokenRow as broken:
        message = "a quotation mark in this row is not closed properly, or a cell is too long; mend the row"
        raise Invalid(f"line {broken.line}: {message}", errors=[{"line": broken.line, "message": message}]) from None
