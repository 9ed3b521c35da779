"""A study's result as tables, for the terminal, the simulation report and CSV."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from app.simulation.results import Figure, Row, StudyResult
from app.simulation.size import SizeResult


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]


def _figures(row: Row) -> Iterator[tuple[str, Figure]]:
    for name in ("pob", "ens", "expected_size", "correct_selection"):
        yield name, getattr(row, name)
    for group in ("rejection", "bias", "rmse", "coverage"):
        yield from ((f"{group}.{name}", figure) for name, figure in getattr(row, group).items())
    for size in row.patients:
        yield f"patients.{size.arm}.mean", size.mean
        yield from ((f"patients.{size.arm}.q{share}", figure) for share, figure in size.quantiles.items())


def long_rows(result: StudyResult | SizeResult) -> Iterator[Sequence[object]]:
    """A header, then one row per figure, or per point of a power curve."""
    if isinstance(result, StudyResult):
        yield ["design", "scenario", "figure", "value", "se"]
        for row in result.results:
            yield from ([row.design, row.scenario, name, f.value, f.se] for name, f in _figures(row))
    else:
        yield ["design", "scenario", "rule", "test", "planned_size", "power", "se", "smallest"]
        for c in result.results:
            for point in c.curve:
                size, power = point.planned_size, point.power
                yield [c.design, c.scenario, c.rule, c.test, size, power.value, power.se, int(size == c.planned_size)]


def _scenario_table(rows: list[Row]) -> Table:
    lines = [
        ["POB (share on the best arm)", *(row.pob.shown() for row in rows)],
        ["ENS (successes)", *(row.ens.shown(1) for row in rows)],
        ["Expected size", *(row.expected_size.shown(1) for row in rows)],
        ["Right arm selected", *(row.correct_selection.shown() for row in rows)],
    ]
    nulls = {row.null for row in rows}
    rejection = "Rejection rate" if len(nulls) > 1 else "False positives" if rows[0].null else "Power"
    for group, label in {"rejection": rejection, "bias": "Bias", "rmse": "RMSE", "coverage": "Coverage"}.items():
        columns = [getattr(row, group) for row in rows]
        for name in dict.fromkeys(name for column in columns for name in column):
            lines.append([f"{label}: {name}", *(c[name].shown(4) if name in c else "" for c in columns)])
    for sizes in zip(*(row.patients for row in rows), strict=True):
        cells = (
            f"{s.mean.shown(1)} ({s.quantiles['0.025'].value:.0f} to {s.quantiles['0.975'].value:.0f})" for s in sizes
        )
        lines.append([f"Patients: {' / '.join(dict.fromkeys(s.arm for s in sizes))} (95% range)", *cells])
    return Table(f"Scenario: {rows[0].scenario}", ["Figure", *(row.design for row in rows)], lines)


def study_tables(result: StudyResult, across: int = 4) -> list[Table]:
    """Tables by scenario, with up to `across` designs side by side."""
    groups = ([row for row in result.results if row.scenario == scenario.name] for scenario in result.study.scenarios)
    return [_scenario_table(rows[first : first + across]) for rows in groups for first in range(0, len(rows), across)]


def size_tables(result: SizeResult) -> list[Table]:
    curves = [
        Table(
            f"{c.design}, {c.scenario}, rule {c.rule}, test {c.test}",
            ["Planned size", "Power", "POB", "ENS"],
            [[str(p.planned_size), p.power.shown(), p.pob.shown(), p.ens.shown(1)] for p in c.curve],
        )
        for c in result.results
    ]
    found = [[c.design, c.scenario, c.rule, c.test, str(c.planned_size or "not reached")] for c in result.results]
    header = ["Design", "Scenario", "Rule", "Test", "Patients"]
    return [*curves, Table(f"Smallest size with power {result.power:g}", header, found)]
