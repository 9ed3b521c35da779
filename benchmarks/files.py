"""How import and export grow from 10,000 rows to 100,000, in time and in memory.

Run from the repository's root: python -m benchmarks.files
"""

import gc
import io
import shutil
import statistics
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

from openpyxl import Workbook

from app.exchange.exporting import export_trial
from app.exchange.importing import ImportOptions, import_outcomes
from app.trials.schemas import NewTrial
from app.trials.service import create_trial
from tests.harness import bulk_enrol, local_service

SIZES = (10_000, 100_000)


def timed(action: Callable[..., object], *arguments: object) -> float:
    gc.collect()
    started = time.perf_counter()
    action(*arguments)
    return time.perf_counter() - started


def export(*arguments: object) -> None:
    export_trial(*arguments).file.close()


def prepare(folder: Path, size: int) -> tuple[Path, str, dict[str, bytes]]:
    database, actor = local_service(f"sqlite:///{folder}/{size}.db")
    trial_id = create_trial(database, actor, NewTrial(name="t", design={"arms": list("abcd"), "planned_size": size})).id
    bulk_enrol(database, actor, trial_id, size)
    database.engine.dispose()
    rows = [("patient_id", "outcome"), *((f"{number:06}", number % 2) for number in range(1, size + 1))]
    book = Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in rows:
        sheet.append(row)
    book.save(workbook := io.BytesIO())
    return (
        database.file,
        trial_id,
        {"csv": "\n".join(f"{a},{b}" for a, b in rows).encode(), "xlsx": workbook.getvalue()},
    )


def measure(file: Path, trial_id: str, contents: dict[str, bytes], memory: bool) -> dict[str, float]:
    found = {}
    for form, content in contents.items():
        trial = (*local_service(f"sqlite:///{shutil.copy(file, file.with_name('copy.db'))}"), trial_id)
        found[f"time to import {form}"] = timed(import_outcomes, *trial, content, ImportOptions())
        found[f"time to export {form}"] = timed(export, *trial, form)
        if memory:
            tracemalloc.start()
            export(*trial, form)
            found[f"peak memory to export {form}"] = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        trial[0].engine.dispose()
    return found


with tempfile.TemporaryDirectory() as scratch:
    small, large = (prepare(Path(scratch), size) for size in SIZES)
    turns = [(measure(*small, turn == 2), measure(*large, turn == 2)) for turn in range(3)]
print("100,000 rows / 10,000 rows (time: at most 12)")
for name in sorted(turns[-1][0]):
    ratio = statistics.median(more[name] / fewer[name] for fewer, more in turns if name in fewer)
    shown = f"{turns[-1][1][name]:.1f} s" if name.startswith("time") else f"{turns[-1][1][name] / 2**20:.1f} MB"
    print(f"  {name}: {ratio:.2f} ({shown} for 100,000)")
