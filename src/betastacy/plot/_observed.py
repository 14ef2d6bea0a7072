"""What the data alone say: Kaplan–Meier curves, censoring marks and numbers at risk."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._checks import Floats
from ._canvas import Canvas
from ._cohorts import Cohort
from ._traces import Trace

KAPLAN_MEIER: dict[str, Any] = {"lw": 0.6, "drawstyle": "steps-post", "zorder": 4}
CENSORED: dict[str, Any] = {"ls": "none", "marker": "|", "ms": 6, "mew": 0.7}

_MOST_MARKS = 500  # more would merge into a bar


def kaplan_meier_of(cohort: Cohort, start: float, given: float | None) -> tuple[Floats, Floats]:
    """The corners of the curve, from `start`, leaving out the events up to `given`."""
    table = cohort.model.risk_table()
    later = table.time > (-np.inf if given is None else given)
    events, before = table.events, np.append(1, table.kaplan_meier[:-1])
    kept = 1 - np.divide(events, table.at_risk, np.zeros_like(events), where=events > 0)
    # Take each step from the estimate, which has the weights. Once it is 0, use the plain counts.
    np.divide(table.kaplan_meier, before, kept, where=before > 1e-290)
    return np.append(start, table.time[later]), np.append(1, np.cumprod(kept[later]))


def draw_censoring(
    canvas: Canvas, cohort: Cohort, trace: Trace, steps: tuple[Floats, Floats] | None, colour: Any
) -> int:
    """Marks on the Kaplan–Meier `steps` if they are shown, or else on the posterior mean."""
    table, (start, end) = cohort.model.risk_table(), trace.times[[0, -1]]
    times = table.time[(table.censored > 0) & (start <= table.time) & (table.time <= end)]
    if len(times) > _MOST_MARKS:
        cells = ((times - start) / (end - start) * _MOST_MARKS).astype(int)
        times = times[np.unique(cells, return_index=True)[1]]
    if steps is None:
        heights = np.interp(times, trace.times, trace.mean)
    else:
        heights = steps[1][np.searchsorted(steps[0], times, side="right") - 1]
    if len(times):
        canvas.ax.plot(times, heights, color=colour, zorder=4, **CENSORED)
    return len(times)


def draw_risk_table(canvas: Canvas, cohorts: Sequence[Cohort], colours: Sequence[Any]) -> None:
    from ._at_risk import AtRiskTable, RiskRow

    rows: dict[object, RiskRow] = {}
    several = len({cohort.study for cohort in cohorts} - {None}) > 1
    for place, (cohort, colour) in enumerate(zip(cohorts, colours, strict=True)):
        if cohort.model.n and cohort.study not in rows:
            whole = f"Whole study of {cohort.name}" if several else "Whole study"
            name, ink = (whole, None) if cohort.study else (cohort.name, colour)
            risk, tolerance = cohort.model.risk_table(), cohort.model._data.tolerance
            rows[cohort.study or place] = RiskRow(name, ink, risk.time, risk.at_risk, tolerance)
    table = AtRiskTable(canvas.ax, [*rows.values()], any(one.is_weighted for one in cohorts))
    canvas.ax.add_artist(table)
    canvas.grow(height=table.inches)
