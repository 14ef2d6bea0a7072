"""How a prior would have done on the user's own data, had they ended sooner."""

from collections import namedtuple
from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .._checks import vector
from .._data import DataArguments, observations
from .._data._arguments import GroupOptions, spelt_out
from .._data._cutting import censored_at
from .._functionals import Functional
from .._message import Message
from .._posterior._adjustment import in_group
from .._posterior._tail import ENOUGH_AT_RISK
from .._priors import Extrapolation
from .._results import Summary
from .._results._display import Table, stacked
from .._results._measures import Better
from .._results._render import Page
from .._results._table import Row
from .._results._text import duration
from .._sampling._drawing import generator_from
from ._fit import groups_from
from ._groups import Groups

_SMOOTH = Extrapolation()
_ENOUGH_EVENTS = 10

BacktestRow = namedtuple("BacktestRow", [*Row._fields, "cut", "covered"])  # type: ignore[misc]


class Backtest(Summary):
    """Made by `backtest`, from each cut's summary and, under None, that of the whole data."""

    rows: tuple[Any, ...]

    def __init__(self, parts: dict[float | None, Summary], notes: list[str]) -> None:
        vars(self).update(vars(whole := parts[None]))
        self._unit = next(iter(whole._sources.values())).unit
        self._parts, self._cautions, rows = parts, tuple(notes), []
        for place, truth in enumerate(whole.rows):
            for cut, part in parts.items():
                row: Any = part.rows[place]._replace(element=_title(cut, None))
                covered = None if cut is None else bool(row.lower <= truth.median <= row.upper)
                rows.append(BacktestRow._make([*row, cut, covered]))
        for cut, part in parts.items():
            notes += (f"[{_title(cut, self._unit)}] {note}" for note in part.notes)
        self._sources = {}
        for label, cut_short in next(iter(parts.values()))._sources.items():
            prior = f"at the first cut, {cut_short.prior}; for the whole data, the default"
            source = whole._sources[label]
            self._sources[label] = replace(source, prior=prior, method=cut_short.method)
        self.rows, self.notes = tuple(rows), tuple(notes)

    def table(self, *, better: Better = "later", subjects: str = "Patients") -> Table:
        """As `Summary.table`, with a part for each cut and one for the whole data."""
        each = {_title(cut, self._unit).capitalize(): one for cut, one in self._parts.items()}
        table = stacked({k: one.table(better=better, subjects=subjects) for k, one in each.items()})
        return replace(table, notes=[*self._cautions, *table.notes])

    def _page(self) -> Page:
        page, rows = super()._page(), iter(self.rows)
        for titles, lines in page.sections:
            titles.append("covered")
            for line, row in zip(lines, rows, strict=False):
                line[0] = line[0].replace(f"[{row.element}]", f"[{_title(row.cut, self._unit)}]")
                line.append({True: "yes", False: "no", None: ""}[row.covered])
        return page


def _title(cut: float | None, unit: str | None) -> str:
    return "whole data" if cut is None else f"cut at {duration(cut, unit)}"


@spelt_out
def backtest(
    time: Any,
    event: Any = None,
    group: Any = None,
    *,
    summary: Functional,
    cuts: ArrayLike,
    prior: Any = _SMOOTH,
    target: Any = None,
    reference: Hashable = None,
    size: int = 10_000,
    level: float = 0.95,
    rng: Any = None,
    workers: int = 1,
    **options: Unpack[GroupOptions],
) -> Backtest:
    """Censor everyone at each cut, forecast a summary, and compare it with the whole data's.

    The whole data are fitted with the default prior. The cuts share their subjects, so they are not
    independent trials of the method, and they say nothing of times past the data.

    Parameters
    ----------
    time, event, group, target, **options
        As in `fit_groups`, but `group` is optional.
    summary : Functional
        One number, with a horizon that every group's data reach, such as ``rmst(10)``.
    cuts : float or array_like of shape (k,)
        Times before that horizon. Those who enter at or after a cut are left out of its forecast.
    prior : prior, or mapping from label to prior, default Extrapolation()
        For the forecasts. None is the default prior of `fit`.
    reference, level, size, rng, workers
        As in `GroupDraws.summary` and `Groups.sample`.

    Returns
    -------
    Summary
        Each group, and each difference, has a row for each cut and then one for the whole data.
        Rows also have `cut`, and `covered`: whether the interval holds the whole data's median.
        Both are None in the whole data's row. `save` does not keep it.

    Examples
    --------
    >>> import betastacy as bs
    >>> pbc = bs.load_pbc()
    >>> result = bs.backtest("years", "died", data=pbc, summary=bs.rmst(10), cuts=[3, 5], rng=1)
    >>> [row.covered for row in result.rows]
    [True, True, None]
    """
    if not isinstance(summary, Functional) or summary._width > 1 or summary._relative:
        raise TypeError(
            Message("`summary` must be one number for each group, such as rmst(10), ")
            + f"not {summary!r}."
        )
    if summary._horizon == np.inf:
        raise ValueError(Message("`summary` needs a horizon, which {!r} has not.", summary))
    rows = observations(DataArguments(time, event, group=group, **options))
    times, generator = np.unique(vector(cuts, "cuts")).tolist(), generator_from(rng)
    whole = groups_from(rows, None, target)
    _check(whole, summary, times)
    fits = {cut: groups_from(censored_at(rows, cut), prior, target) for cut in times}
    summaries = {}
    for cut, models in (fits | {None: whole}).items():
        draws = models.sample(summary, size, rng=generator, workers=workers)
        summaries[cut] = draws.summary(reference=reference, level=level)
    return Backtest(summaries, [*_cautions(whole, fits, summary._horizon)])


def _check(whole: Groups[Any], summary: Functional, cuts: list[float]) -> None:
    horizon = summary._horizon
    for label, model in whole.items():
        data, first = model._data, model._data.first_entry or 0
        if data.snapped(horizon) > data.last_time:
            raise ValueError(
                f"{summary.name} looks past the last observation{in_group(label)}, so there is "
                f"nothing to compare with. Give a horizon of at most "
                f"{duration(data.last_time, model._input_log.unit)}."
            )
        if not cuts or cuts[0] * (1 - data.tolerance) <= first or cuts[-1] >= horizon:
            raise ValueError(
                Message(
                    "`cuts` must be after {:g}, to leave time at risk{}, ", first, in_group(label)
                )
                + f"and before the horizon, {horizon:g}, to leave some to forecast; got {cuts}."
            )


def _cautions(whole: Groups[Any], fits: dict[float, Groups[Any]], horizon: float) -> Iterator[str]:
    for label, model in whole.items():
        if (at_risk := model.risk_table([horizon]).at_risk[0]) < ENOUGH_AT_RISK:
            yield (
                f"Few are at risk at the horizon{in_group(label)}: {at_risk:g}. The whole data "
                "are then a rough standard, and a miss may be theirs. Try an earlier horizon."
            )
        for cut, models in fits.items():
            if (events := models[label].events) < _ENOUGH_EVENTS:
                when = duration(cut, model._input_log.unit)
                yield f"Few events come by the cut at {when}{in_group(label)}: {events:g}."
