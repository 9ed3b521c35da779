"""Read an xlsx workbook as its user sees it."""

import datetime
import io
import re
import warnings
import zipfile
from contextlib import closing
from itertools import repeat
from typing import Any

from openpyxl import load_workbook

from app.errors import Invalid, Refusal, TooLarge
from app.exchange.sheets import (
    HEAD_ROWS,
    MAX_ROWS,
    Header,
    Record,
    Sheet,
    Wanted,
    clean,
    find_header,
    keep,
    no_header,
    too_many_rows,
)

MAX_UNPACKED = 200 * 2**20
_LAST_ROW = 2**20
_FILLED_ROW = re.compile(rb"</(?:v|is)></c>(?:<c [^<>]*/>)*+</row>")
_UNCALCULATED = re.compile(rb"(?:</f>|<f[^<>]*/>)(?:<v ?/>|<v></v>)?</c>")
_FORMAT_PARTS = re.compile(r'"([^"]*)"|\\(.)|([0#])|([-/ ()+:])|(.)', re.DOTALL)

# It warns of features that it drops, such as validation lists, and can quote a cell when it does.
warnings.filterwarnings("ignore", module="openpyxl")


def _text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else clean(str(value))


def shown_number(number: int, number_format: str) -> str:
    """A whole number under a format of digits and literal text, such as 000000 or "P-"000. Otherwise its digits."""
    parts = _FORMAT_PARTS.findall(number_format.partition(";")[0])
    places = [place for place, part in enumerate(parts) if part[2]]
    if number < 0 or not places or any(part[4] for part in parts):
        return str(number)
    digits, shown = list(str(number)), ["".join(part) for part in parts]
    for place in reversed(places):
        shown[place] = digits.pop() if digits else shown[place].replace("#", "")
    shown[places[0]] = "".join(digits) + shown[places[0]]
    return "".join(shown).strip()


def _record(line: int, cells: Any, formulas: Any, header: Header) -> Record:
    cell, fault = cells[header.id], None
    patient_id, numeric = _text(cell.value), type(cell.value) in (int, float)
    if numeric and float(cell.value).is_integer():
        patient_id = shown_number(int(cell.value), cell.number_format or "")
    value = _text(cells[header.value].value)
    if isinstance(cell.value, datetime.date | datetime.time) and value:
        fault = f"the spreadsheet has turned the ID into a date ({cell.value}); format the column as text and retype it"
    for place in (header.id, header.value) if formulas else ():
        if formulas[place].data_type == "f" and cells[place].value is None and cells[place].data_type == "n":
            fault = "holds a formula with no stored result; open the workbook in a spreadsheet and save it again"
    event = "" if header.event is None else _text(cells[header.event].value)
    return Record(line, patient_id, value, event, numeric and patient_id == _text(cell.value), fault)


def _inspect(content: bytes) -> bool:
    """Refuse what is too large before it is parsed. Returns whether a formula may lack its result."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED:
            raise TooLarge(f"the workbook unpacks to over {MAX_UNPACKED >> 20} MB; save only the outcomes, or as CSV")
        uncalculated = False
        for part in archive.infolist():
            if "worksheets/" in part.filename:
                with archive.open(part) as file:
                    xml = file.read(part.file_size)
                if xml.count(b"</row>") > MAX_ROWS and len(_FILLED_ROW.findall(xml)) > MAX_ROWS + HEAD_ROWS:
                    raise too_many_rows()
                uncalculated |= b"<f" in xml and bool(_UNCALCULATED.search(xml))
        return uncalculated


def _choose_sheet(book: Any, wanted: Wanted, title: str | None) -> tuple[str, Header]:
    sheets = [s for s in book.worksheets if (s.title.strip() == title.strip() if title else s.sheet_state == "visible")]
    if not sheets:
        raise Invalid(f"the workbook has no such sheet; choose from {', '.join(book.sheetnames)}", "sheet")
    heads = {}
    for sheet in sheets:
        sheet.reset_dimensions()  # Some programs state a wrong size, which would cut rows off.
        rows = sheet.iter_rows(max_row=HEAD_ROWS, values_only=True)
        heads[sheet.title] = [(line, [_text(value) for value in row]) for line, row in enumerate(rows, 1)]
    headers = {name: header for name, head in heads.items() if (header := find_header(head, wanted))}
    if not headers:
        raise no_header((row for head in heads.values() for row in head), wanted)
    if len(headers) > 1:
        raise Invalid(f"several sheets hold outcomes ({', '.join(headers)}); name the one to import", "sheet")
    return next(iter(headers.items()))


def _read(content: bytes, wanted: Wanted, title: str | None) -> Sheet:
    uncalculated = _inspect(content)
    with closing(load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)) as book:
        title, header = _choose_sheet(book, wanted, title)
        last_column = 1 + max(header.id, header.value, header.event or 0)
        span: dict[str, Any] = {"min_row": header.line + 1, "max_row": _LAST_ROW, "max_col": last_column}
        formulas: Any = repeat(None)
        if uncalculated:
            formulas = load_workbook(io.BytesIO(content), read_only=True, keep_links=False)[title].iter_rows(**span)
        records: list[Record] = []
        for line, (cells, written) in enumerate(zip(book[title].iter_rows(**span), formulas, strict=False)):
            keep(records, _record(header.line + 1 + line, cells, written, header), header)
        return Sheet(header, records)


def read_workbook(content: bytes, wanted: Wanted, title: str | None = None) -> Sheet:
    try:
        return _read(content, wanted, title)
    except Refusal:
        raise
    except Exception as error:  # A damaged archive can fail in any of the parsers below openpyxl.
        raise Invalid("the file is damaged, or is not an xlsx workbook; save it again as xlsx or CSV") from error
