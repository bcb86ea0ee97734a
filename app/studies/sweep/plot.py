"""The plot of a study: a panel for each measure, and a curve for each combination of the other axes."""

from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean, stdev
from typing import Any

from edpc.api.settings import check_keys
from edpc.studies.figures import curve, figure, scale_to_fit
from edpc.studies.sweep.jobs import NUMBERS, Row
from edpc.studies.sweep.study import Study
from edpc.support.errors import InputError
from edpc.support.files import FilePath
from edpc.support.values import BadValue, Choice

SEEDS = ("seed", "compiler_seed")
MOST_COLUMNS = 2
TITLES = {
    "steps": "duration (steps)",
    "depth": "depth (steps)",
    "spacetime": "space-time (patch-steps)",
    "total_spacetime": "space-time with factories (patch-steps)",
    "estimate_steps": "T count ÷ rate (steps)",
    "steps_over_estimate": "duration over (T count ÷ rate)",
    "run_seconds": "run time (seconds)",
    "failure": "failure probability",
}


def axes_of(study: Study) -> tuple[str, list[str]]:
    """The column along x, by default the longest axis of the grid, and the columns along y."""
    check_keys(study.plot, ("x", "y"))
    lengths = {key: len(values) for key, values in study.axes.items() if key not in SEEDS and len(values) > 1}
    x = study.plot.get("x", max(lengths, key=lambda key: (key == "factories", lengths[key]), default="circuit"))
    ys = study.plot.get("y", ["steps", "total_spacetime"])
    if not ys:
        raise BadValue("y is empty; name a column, such as steps", "y")
    along_x, along_y = Choice(("circuit", *study.grid, *NUMBERS)), Choice(NUMBERS)
    return along_x.checked("x", x), [along_y.checked("y", y) for y in (ys if isinstance(ys, list | tuple) else [ys])]


def draw_study(study: Study, rows: Sequence[Row], path: FilePath) -> None:
    """Rows that differ only in their seeds make one point, with the standard error of their mean."""
    x, ys = axes_of(study)
    varied = [key for key, values in {"circuit": study.sources, **study.axes}.items() if len(values) > 1]
    along = x if x in ("circuit", *study.grid) else "factories" if "factories" in varied else "circuit"
    apart = [key for key in varied if key != along and key not in SEEDS]
    curves: dict[str, dict[Any, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        if not row["error"]:
            curves[", ".join(_named(key, row[key]) for key in apart)][row[along]].append(row)
    if not curves:
        raise InputError("every task failed, so there is nothing to draw", str(path))
    by_name = any(isinstance(row[x], str | bool) for row in rows)
    columns = min(len(ys), MOST_COLUMNS)
    with figure(path, columns, -(-len(ys) // columns)) as panels:
        for panel, y in zip(panels, ys, strict=False):
            for index, (name, groups) in enumerate(curves.items()):
                known = [group for group in groups.values() if None not in (group[0][x], group[0][y])]
                points = [_point(group, x, y, by_name) for group in known]
                if points:
                    across, means, errors = zip(*(points if by_name else sorted(points)), strict=True)
                    curve(panel, index, across, means, errors, name)
            panel.set(xlabel=_title(x), ylabel=_title(y))
            scale_to_fit(panel, by_name)
        for spare in panels[len(ys) :]:
            spare.set_visible(False)
        if apart:
            panels[0].legend(fontsize="small")


def _point(group: list[Row], x: str, y: str, by_name: bool) -> tuple[Any, float, float]:
    values = [row[y] for row in group]
    own_error = group[0]["steps_error"] if y == "steps" else None
    error = stdev(values) / len(values) ** 0.5 if len(values) > 1 else own_error or 0
    return _plain(group[0][x]) if by_name else fmean(row[x] for row in group), fmean(values), error


def _named(key: str, value: object) -> str:
    return " " + _plain(value if isinstance(value, str) else f"{key} = {value}")  # a legend skips what starts with _


def _plain(value: object) -> str:
    return str(value).replace("$", r"\$")  # or Matplotlib would read it as mathematics


def _title(column: str) -> str:
    return TITLES.get(column, column.replace("_", " "))
