"""A forecast in words: its facts, its table, and its notes on how far to trust it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats
from .._data._units import labelled
from .._message import Message
from .._results import _render as render
from .._results._text import level_percent, percent
from ._futures import CohortFutures, SubjectFutures
from ._interim import Interim
from ._prospects import Prospects

FEW_EVENTS = 15  # under this many, a hazard's trend cannot be told
# A note is earned by this share of new events in the tail: of a stated prior, or a learned one.
_SOME, MOST = 0.05, 0.5


@dataclass(frozen=True, repr=False)
class ForecastSummary(render.Printed):
    """A forecast's table. Made by `Forecast.summary`."""

    rows: list[dict[str, Any]]
    notes: list[str]
    _facts: list[str]
    _sections: list[render.Section]

    def _page(self) -> render.Page:
        return render.Page(self._facts, self._sections, self.notes)


def spread(draws: Any, level: float) -> Any:
    """The median and the interval's ends. They are not interpolated, as draws may be infinite."""
    return np.quantile(draws, [0.5, (1 - level) / 2, (1 + level) / 2], 0, method="inverted_cdf")


def summarised(
    interim: Interim,
    futures: SubjectFutures | CohortFutures,
    prospects: Prospects[Any] | None,
    level: float,
    table: dict[str, Any],
    ranks: NDArray[np.intp],
    times: Floats,
) -> ForecastSummary:
    """`times` has the spread of the dates of the `ranks` and of any end. `table` ends with them."""
    calendar, first = interim.calendar, len(table["date"]) - times.shape[1]
    titles, tail = ["median", f"{level_percent(level)} interval"], "from the tail"
    counts = render.Section(["events by", *titles, tail, "new events"], [])
    unit = f" ({calendar.unit})" if calendar.unit and calendar.origin is None else ""
    dates, rows = render.Section(["date of", titles[0] + unit, titles[1], tail], []), []
    for i, line in enumerate(zip(*(column.tolist() for column in table.values()), strict=True)):
        date, _, *figures, share, early = line
        if i < first:
            row = "events", calendar.dates(date), *figures
            new = (f"{max(n - interim.events, 0):,}" for n in figures)
            cells = _cells(calendar.named(date), map("{:,}".format, figures), share)
            counts.lines.append([*cells, "{} [{}, {}]".format(*new)])
        else:
            rank, figures = [*ranks.tolist(), None][i - first], times[:, i - first].tolist()
            row = "event_time" if rank else "end_time", rank, *map(calendar.dates, figures)
            name = f"event {rank:,}" if rank else "the end"
            dates.lines.append(_cells(name, map(calendar.written, figures), share))
        names = "quantity", "at", "median", "lower", "upper", "tail_share", "too_early"
        rows.append(dict(zip(names, (*row, share, early), strict=True)))
    facts, notes = _facts(interim, futures.size), notes_on(interim, futures, table)
    sections = [one for one in (counts, dates) if one.lines]
    if prospects:
        facts, notes = facts + prospects.facts(), notes + prospects.notes()
        sections.insert(0, prospects.study._stopping(prospects.futures.scenario.first))
    return ForecastSummary(rows, notes, facts, sections)


def _cells(name: str, figures: Iterable[str], share: float) -> list[str]:
    median, lower, upper = figures
    return [name, median, f"[{lower}, {upper}]", percent(share)]


def _facts(interim: Interim, size: int) -> list[str]:
    counts, calendar = interim.counts, interim.calendar
    followed, lost = int(counts @ interim.followed), int(counts @ interim.lost)
    expired = sum(interim.enrolled) - interim.events - followed - lost
    facts = [
        f"Forecast at {calendar.named(interim.now)}: {interim.events:,} events, {followed:,} "
        f"still followed, {lost:,} lost, "
        + f"{expired:,} out of warranty, " * (interim.warranty < math.inf)
        + f"{interim.waiting:,} yet to enrol; {size:,} futures"
    ]
    if calendar.origin is not None:
        facts += [f"Times are in {calendar.unit}; the first enrolment was on {calendar.named(0)}"]
    if interim.inclusive:
        facts += ["Times are taken to count both their first day and their last"]
    unseen = (interim.now - interim.entry - interim.rows.time) * interim.followed
    if late := int(counts @ (unseen > interim.slack)):
        longest = labelled(f"{unseen.max():.3g}", calendar.unit)
        facts += [f"Of those followed, {late:,} were last seen up to {longest} before now"]
    return facts


def notes_on(
    interim: Interim, futures: SubjectFutures | CohortFutures, table: dict[str, Any]
) -> list[str]:
    if table["too_early"].any():
        remedy = Message(", or give a `prior` from earlier subjects with longer follow-up.")
        remedy, each = remedy if isinstance(futures, SubjectFutures) else Message("."), ""
        if len(interim.arms) > 2:
            each = f" in each of {len(interim.arms):,} groups"
            remedy = Message(", or forecast the events with no `group` and no design.")
        return [
            f"There are too few events to tell: {interim.events:,} cannot show how the hazard "
            f"changes{each}, so the intervals may well miss. Forecast again when there are more"
            + remedy
        ]
    stated = isinstance(futures, SubjectFutures) and None in futures.scenario.start.learned.hazards
    if not (table["tail_share"] > (_SOME if stated else MOST)).any():
        return []
    share, date = max(zip(table["tail_share"], table["date"], strict=True))
    longest = ", ".join(
        labelled(f"{time:.3g}", interim.calendar.unit) + f" in {arm}" * (len(interim.arms) > 1)
        for arm, time in zip(interim.arms, futures.longest, strict=True)
    )
    by = f" by {interim.calendar.named(date)}" * bool(date < math.inf)
    found = f"{percent(share)} of the new events{by} lie past the longest follow-up ({longest})."
    if stated:
        return [
            f"This forecast rests {'mostly' if share > MOST else 'partly'} on the prior's tail, "
            f"not on the data: {found} " + Message("Try another `prior` before you rely on it.")
        ]
    return [
        f"This forecast rests mostly on the tail, where the hazard's trend is only carried on: "
        f"{found} Rely on the earlier dates, or forecast again after longer follow-up."
    ]
