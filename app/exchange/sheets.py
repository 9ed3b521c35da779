"""What the text and workbook readers both give: rows of cells, under a header that they have to find."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from app.errors import Invalid, TooLarge

MAX_BYTES = 20 * 2**20
MAX_ROWS = 200_000
# The header may stand this far down, below titles and empty rows.
HEAD_ROWS = 100

_ID_NAMES = (
    *("recordid", "record", "id", "patient", "patientno", "patientnumber", "patid", "pid", "participant"),
    *("participantid", "subject", "subjectid", "subjid", "usubjid", "studyid"),
)
_VALUE_NAMES = ("primaryoutcome", "outcomevalue", "value", "result", "response")
_EVENT_NAMES = ("redcapeventname", "eventname")


class Record(NamedTuple):
    """One row. `numeric` says that its ID was stored as a number; `fault` that it cannot be read as it stands."""

    line: int
    patient_id: str
    value: str
    event: str = ""
    numeric: bool = False
    fault: str | None = None


class Wanted(NamedTuple):
    id_column: str | None = None
    value_column: str | None = None


class Header(NamedTuple):
    line: int
    names: list[str]
    id: int
    value: int
    event: int | None


class Sheet(NamedTuple):
    header: Header
    records: list[Record]


class ChooseColumns(Invalid):
    """The user has to say which column is which."""

    def __init__(self, detail: str, field: str, names: Sequence[str]) -> None:
        self.names = [name for name in names if name]
        listed = ", ".join(repr(name[:60]) for name in self.names[:40])
        super().__init__(f"{detail}. The file's columns are: {listed or 'none'}", field)


def too_many_rows() -> TooLarge:
    return TooLarge(f"the file has over {MAX_ROWS:,} rows; split it")


def clean(text: str) -> str:
    """Without outer spaces, and without the invisible marks that copying leaves and that no ID may hold."""
    if not text.isascii():
        text = "".join(character for character in text if unicodedata.category(character) != "Cf")
    return text.strip()


def plain_name(name: str) -> str:
    """A name without letter case, spaces or punctuation: `Record ID` and `record_id` are one."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def _matches(names: list[str], given: str | None, default: str, synonyms: Sequence[str]) -> list[int]:
    if given and (exact := [place for place, name in enumerate(names) if name == given.strip()]):
        return exact
    plain = [plain_name(name) for name in names]
    for accepted in [[plain_name(given) or given]] if given else [[default], synonyms]:
        if found := [place for place, name in enumerate(plain) if name in accepted]:
            return found
    return []


def _candidates(names: list[str], wanted: Wanted) -> dict[str, list[int]]:
    return {
        "id_column": _matches(names, wanted.id_column, "patientid", _ID_NAMES),
        "value_column": _matches(names, wanted.value_column, "outcome", _VALUE_NAMES),
    }


def _as_header(line: int, names: list[str], wanted: Wanted) -> Header | None:
    found = _candidates(names, wanted)
    if not all(found.values()):
        return None
    for field, places in found.items():
        if len(places) > 1:
            rivals = " and ".join(repr(names[place]) for place in places[:5])
            raise ChooseColumns(f"{rivals} on line {line} could each be it; name one, or rename one", field, names)
    if found["id_column"] == found["value_column"]:
        raise ChooseColumns("is the same column as the ID; name another", "value_column", names)
    events = [place for place, name in enumerate(names) if plain_name(name) in _EVENT_NAMES]
    return Header(line, names, found["id_column"][0], found["value_column"][0], events[0] if events else None)


def find_header(rows: Iterable[tuple[int, list[str]]], wanted: Wanted) -> Header | None:
    """The row that names both columns. An earlier one with no outcome under it was only a title."""
    header, has_data = None, False
    for line, cells in rows:
        if (found := _as_header(line, cells, wanted)) is None:
            has_data |= header is not None and any(cells[header.value : header.value + 1])
        elif header is None or not has_data:
            header = found
        elif (found.id, found.value) != (header.id, header.value):
            raise Invalid(f"lines {header.line} and {line} both look like the header; keep one table in the file")
    return header


def no_header(rows: Iterable[tuple[int, list[str]]], wanted: Wanted) -> Invalid:
    """Say which column is lacking in the row that looks most like a header."""
    filled = [names for _, names in rows if any(names)]
    if not filled:
        return Invalid("the file is empty; it needs a header row and a row for each patient")
    names = max(filled, key=lambda names: (any(_candidates(names, wanted).values()), sum(map(bool, names))))
    field = next(field for field, places in _candidates(names, wanted).items() if not places)
    name = getattr(wanted, field) or {"id_column": "patient_id", "value_column": "outcome"}[field]
    return ChooseColumns(f"no column is called {name!r}; name the one to use", field, names)


def keep(records: list[Record], record: Record, header: Header) -> None:
    """Add a row, unless it is empty or repeats the header, as where two files were joined."""
    repeated = (record.patient_id, record.value) == (header.names[header.id], header.names[header.value])
    if (record.patient_id or record.value or record.fault) and not repeated:
        records.append(record)
        if len(records) > MAX_ROWS:
            raise too_many_rows()
