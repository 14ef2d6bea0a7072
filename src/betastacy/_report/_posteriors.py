"""The report's picture of each contrast's posterior."""

from typing import Any

from .. import plot
from .._results import Draws
from .._results import _text as text
from .._results._contrasts import contrasted
from .._results._measures import NOT_ESTIMABLE, NOT_REACHED, Measure
from .._results._table import Row
from ._analysis import Analysis
from ._figures import drawn, in_percent
from ._html import Html, element, figure, holding

MOST_PANELS = 12


def chief_rows(found: list[Measure]) -> list[tuple[Measure, Row]]:
    """Of each summary, the contrasts if there are any."""
    return [(one, row) for one in found for row in one.contrasts or one.own.values()]


def title_of(one: Measure, row: Row) -> str:
    if not row.contrast:
        return one.title if row.group is None else f"{one.title}: {row.group}"
    return f"{one.title}: {f'{row.contrast}, ' * bool(one.own)}{row.group} vs {row.reference}"


def left_out(count: int) -> list[Html]:
    more = element("p", f"These are the first {MOST_PANELS} of {count:,}.")
    return [more] if count > MOST_PANELS else []


def posteriors(analysis: Analysis) -> list[Html]:
    """A median that may not be reached has none, since its picture would be of the prior."""
    known = [
        (one, row)
        for one, row in chief_rows(analysis.measures)
        if analysis.groups and {NOT_REACHED, NOT_ESTIMABLE}.isdisjoint(one.known(row))
    ]
    panels = [_histogram(analysis, *pair) for pair in known[:MOST_PANELS]]
    return [holding("div", panels, class_="panels"), *left_out(len(known))] if panels else []


def _histogram(analysis: Analysis, one: Measure, row: Row) -> Html:
    summary, draws, title = analysis.summary, analysis.draws, title_of(one, row)
    if not isinstance(draws, Draws):
        contrast = row.contrast
        draws = contrasted(draws, *row[:2], contrast) if contrast else draws[row.group]
    scale, unit = one.scale(row)

    def histogram(ax: Any) -> None:
        shown: dict[str, Any] = {"level": summary.level, "interval": summary.interval}
        plot.posterior(draws, row.name, column=one.place, margin=row.margin, ax=ax, **shown)
        ax.get_legend().remove()  # the caption has its words
        ax.set_yticks([])  # a density's figures would not suit an axis in percent
        kind = (row.contrast or "value").capitalize()
        ax.set_xlabel(f"{kind} ({unit.strip()})" if unit else kind)
        if scale == 100:
            in_percent(ax.xaxis)

    caption = f"{title}. The interval is shaded."
    if row.mean is not None and row.sd is not None and row.mcse is not None:
        mean, sd = (text.rounded(scale * x, scale * row.sd) for x in (row.mean, row.sd))
        error = text.rounded(scale * row.mcse, 10 * scale * row.mcse)
        caption += f" Mean {mean}{unit}, sd {sd}; the mean's error from simulation is {error}."
    return figure(drawn(histogram, 3.8, 2.2), f"A histogram of the draws of {title}.", caption)
