"""A result's history as a data frame and as a plot. pandas and matplotlib are loaded only here."""

from collections.abc import Callable, Iterable
from importlib import import_module
from typing import TYPE_CHECKING, Any

from surefoot._plot_experiments import draw_effects, draw_table
from surefoot._plot_front import draw_front
from surefoot_engine.kinds.result import Result
from surefoot_engine.reports.drawings import trace
from surefoot_engine.reports.export import Estimated, SettingColumns, header, sheet_behind
from surefoot_engine.service.views import Iteration, Sample
from surefoot_methods.errors import SurefootError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame


class MissingExtra(SurefootError, ImportError):
    """Caught as either of its bases."""


def _extra(module: str, extra: str, use: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise MissingExtra(
            f"{use} needs {package}, which Surefoot's extra `{extra}` brings; run `pip install {package}`"
        ) from error


def frame(result: Result, samples: Iterable[Sample]) -> "DataFrame":
    pandas = _extra("pandas", "pandas", "to_frame()")
    rows = [(s.phase, s.iteration, s.seed, s.x, s.outputs, s.failure, s.version) for s in samples]
    columns = SettingColumns.of_points([row[3] for row in rows])
    outputs = list(dict.fromkeys(name for row in rows for name in row[4]))
    estimated = Estimated(
        result.start, result.best if result.confirmed else None, rows[-1][1] if rows else None
    )
    cells = [
        (
            phase,
            iteration,
            seed,
            *columns.values(x, None),
            *map(y.get, outputs),
            *rest,
            estimated.of(phase, iteration, x),
        )
        for phase, iteration, seed, x, y, *rest in rows
    ]
    table: DataFrame = pandas.DataFrame(cells, columns=header(columns.names, outputs))
    return table


def table_frame(result: Result) -> "DataFrame":
    sheet = sheet_behind(result)
    table: DataFrame = _extra("pandas", "pandas", "table_frame()").DataFrame(sheet.rows, columns=sheet.header)
    return table


def plot(
    result: Result, iterations: Callable[[], Iterable[Iteration]], axes: "Axes | None", output: str | None
) -> "Axes":
    axes = axes or _extra("matplotlib.pyplot", "plot", "plot()").subplots(layout="constrained")[1]
    if result.table is not None:
        draw_table(result, axes, output)
    elif result.front is not None:
        draw_front(result, axes, output)
    elif result.effects is not None:
        draw_effects(result, axes)
    else:
        _draw_progress(result, iterations(), axes)
    return axes


def _draw_progress(result: Result, iterations: Iterable[Iteration], axes: "Axes") -> None:
    spent, values, lows, highs = trace(iterations)
    (line,) = axes.step(spent, values, where="post", label="the method's own estimate")
    axes.fill_between(spent, lows, highs, step="post", color=line.get_color(), alpha=0.2, linewidth=0)
    if start := result.start_estimate:
        axes.axhline(start.mean, color="grey", linestyle="--", label="the start")
    if final := result.estimate:
        reach = [[final.mean - final.low], [final.high - final.mean]]
        axes.errorbar(result.replications, final.mean, reach, fmt="ko", capsize=3, label="final estimate")
    axes.set_xlabel("replications")
    axes.set_ylabel(result.objective.output or "objective", parse_math=False)
    axes.legend()
