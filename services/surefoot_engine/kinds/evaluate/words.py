"""A table of scenarios in plain words, in a terminal, and as a sheet."""

from collections.abc import Sequence

from surefoot_engine.kinds.kind import Listing
from surefoot_engine.kinds.records.experiments import ScenarioRow
from surefoot_engine.kinds.result import Result
from surefoot_engine.kinds.sheet import Column, interval_columns, setting_columns, sheet_of
from surefoot_engine.kinds.winner.words import percent, with_interval
from surefoot_engine.wording import counted, some_of, written
from surefoot_methods.experiments.precision import rarest_shown
from surefoot_methods.space import Point

SHOWN_ROWS, SHOWN_OUTPUTS = 30, 3
MANY = 10
VERDICTS = {"meets": "met", "fails": "NOT met", "undecided": "undecided"}


def output_names(rows: Sequence[ScenarioRow]) -> list[str]:
    """Those that the job names come first."""
    return list(dict.fromkeys(name for row in rows for name in row.outputs))


def telling(rows: Sequence[ScenarioRow]) -> list[Point]:
    """Each row's settings, without those that all share."""
    first = rows[0].x
    shared = {name for name in first if all(name in row.x and row.x[name] == first[name] for row in rows)}
    return [
        {name: value for name, value in row.x.items() if name not in shared or not rows[1:]} for row in rows
    ]


def labels(rows: Sequence[ScenarioRow]) -> list[str]:
    points = telling(rows)
    return [written(point, points[:SHOWN_ROWS])[1:-1] for point in points]


def headline(result: Result) -> str:
    rows = result.table or []
    if (measured := sum(bool(row.outputs) for row in rows)) == len(rows):
        return f"{counted(len(rows), 'scenario')} measured"
    return f"{measured:,} of {counted(len(rows), 'scenario')} measured"


def summarize(result: Result) -> list[str]:
    rows = result.table or []
    if not (names := output_names(rows)):
        return ["There are no figures yet."]
    fewest, most = (end(row.replications for row in rows) for end in (min, max))
    counts = f"{fewest:,}" if fewest == most else f"{fewest:,} to {most:,}"
    sentences = [
        f"Each figure has a {percent(result)} interval, from {counts} replications{' a scenario' * bool(rows[1:])}."
    ]
    if all(row.precise for row in rows):
        sentences.append("The precision that was asked for is reached.")
    sentences.append(_unmet(rows, result.confidence))
    if rows[1:]:
        sentences += [*_span(rows, names[0]), *_differing(result, names[0])]
    if rows[0].verdicts:
        meeting = sum(set(row.verdicts.values()) == {"meets"} for row in rows)
        where = f" in {some_of(meeting, len(rows))} scenarios" if rows[1:] else ""
        sentences.append(
            f"The requirements are {'not ' * (not meeting and not where)}shown to be met{where}."
        )
    if len(rows) >= MANY:
        sentences.append(
            "Each interval and verdict holds by itself, so of many a few will miss, "
            "most of all those of the least and the greatest figure."
        )
    return sentences


def _unmet(rows: Sequence[ScenarioRow], confidence: float) -> str:
    count = min(row.replications - row.failed_replications for row in rows if row.outputs)
    return (
        f"An outcome rarer than 1 in {max(int(rarest_shown(count, confidence)), 2):,} may not have come, "
        "and the intervals cannot allow for one that would move a mean."
    )


def _span(rows: Sequence[ScenarioRow], name: str) -> list[str]:
    means = {number: row.outputs[name] for number, row in enumerate(rows, 1) if name in row.outputs}
    least, most = (end(means, key=lambda number: means[number].mean) for end in (min, max))
    if least == most:
        return []
    return [
        f"The figure for {name} runs from {with_interval(means[least])} in row {least} "
        f"to {with_interval(means[most])} in row {most}."
    ]


def _differing(result: Result, name: str) -> list[str]:
    gaps = [row.differences[name] for row in (result.table or [])[1:] if name in row.differences]
    if not gaps:
        return []
    clear = sum(gap.low > 0 or gap.high < 0 for gap in gaps)
    paired = " Rows shared their seeds, so a difference may be sharper than the rows' own figures."
    if len(gaps) == 1:
        found = f"The difference in {name} from the first row is {with_interval(gaps[0])}."
    else:
        others = len(result.table or []) - 1
        which = f"{some_of(clear, others)} other rows"
        found = f"The difference in {name} from the first row is clear of zero in {which}."
    return [found + paired * result.common_random_numbers]


def listing(result: Result) -> Listing:
    rows = result.table or []
    names = output_names(rows)
    if len(rows) == 1:
        (row,) = rows
        lines = [
            (name, with_interval(one), VERDICTS.get(row.verdicts.get(name, ""), ""))
            for name, one in row.outputs.items()
        ]
        header = ("Output", "figure (interval)", "requirement" if row.verdicts else "")
        return Listing(header, lines[:SHOWN_ROWS], len(lines[SHOWN_ROWS:]))
    shown = rows[:SHOWN_ROWS]
    columns: list[Column] = [("Row", range(1, len(shown) + 1)), ("settings", labels(rows)[:SHOWN_ROWS])]
    for name in names[:SHOWN_OUTPUTS]:
        columns.append(
            (name, [with_interval(row.outputs[name]) if name in row.outputs else "" for row in shown])
        )
        if name == names[0]:
            gaps = [row.differences.get(name) for row in shown[1:]]
            columns.append(("less row 1", ["", *(with_interval(gap) if gap else "" for gap in gaps)]))
    if rows[0].verdicts:
        worst = [max(row.verdicts.values(), key=["meets", "undecided", "fails"].index) for row in shown]
        columns.append(("requirements", [VERDICTS[verdict] for verdict in worst]))
    columns.append(("replications", [row.replications for row in shown]))
    return sheet_of(columns)._replace(more=len(rows) - len(shown))


def sheet(result: Result) -> Listing:
    rows = result.table or []
    columns = setting_columns([row.x for row in rows])
    columns.append(("replications", [row.replications for row in rows]))
    columns.append(("failed_replications", [row.failed_replications for row in rows]))
    for name in output_names(rows):
        columns += interval_columns(name, [row.outputs.get(name) for row in rows])
        if rows[1:]:
            columns += interval_columns(f"{name}_difference", [row.differences.get(name) for row in rows])
        if name in rows[0].verdicts:
            columns.append((f"{name}_verdict", [row.verdicts[name] for row in rows]))
    if rows[0].precise is not None:
        columns.append(("precise", [row.precise for row in rows]))
        columns.append(("more_replications", [row.more_replications for row in rows]))
    return sheet_of(columns)
