"""The table that a user reads, prints and exports."""

import csv
import io
import math
from typing import Any

import numpy as np

from .._errors import require
from . import _render as render
from ._display import Table
from ._layout import dropped_rows, facts_of, sections_of
from ._measures import Better
from ._study_table import study_table
from ._table import Row, SummaryBuilder
from ._text import inert, level_percent


class Summary(render.Printed):
    """Posterior summaries, with the data, prior and method behind them.

    Made by `Draws.summary` and `GroupDraws.summary`. It prints as a table, in a terminal or
    a notebook.

    Attributes
    ----------
    rows : tuple of named tuples
        One for each summary of each group or contrast. A figure that does not exist is None,
        never NaN, and a note says why. The fields are:

        group, reference, contrast
            The group's label. For a ``"difference"`` or a ``"ratio"``, both groups and that word.
        name, element
            The functional, and which of its columns, such as ``"t=5"``.
        mean, sd, median, lower, upper
            Of the draws; the last two bound the credible interval.
        mcse
            The Monte Carlo standard error of the mean.
        p_greater
            P(> 0) for a difference, P(> 1) for a ratio.
        margin, p_margin
            The margin, and the probability of exceeding it.
        infinite, undefined
            The shares of draws that are infinite, and that are NaN. The other fields leave
            the NaN draws out.
        prior_tail
            Whether the row is starred, because the data say too little about it: it looks past
            the last observation, at too few events, or where delayed entry leaves few or none at
            risk. A note says which.
        p_equal
            P(= 0) for a difference, P(= 1) for a ratio. Tied times can make it large.
    notes : tuple of str
        What to know before quoting the figures.
    level : float
        The probability in each credible interval.
    interval : str
        ``"equal-tailed"`` or ``"highest-density"``.
    size : int
        The number of draws.

    Examples
    --------
    >>> import betastacy as bs
    >>> posterior = bs.fit("years", "died", data=bs.load_pbc())
    >>> summary = posterior.sample({"early": bs.rmst(3), "late": bs.rmst(20)}, rng=1).summary()
    >>> [(row.name, row.prior_tail) for row in summary.rows]
    [('early', False), ('late', True)]
    """

    def __init__(self, table: SummaryBuilder) -> None:
        self.rows: tuple[Row, ...] = tuple(table.rows)
        self.notes = table.notes()
        self.level = table.level
        self.interval = table.interval
        self.size = table.size
        self._sources = table.sources
        self._advice = table.advice

    def table(self, *, better: Better = "later", subjects: str = "Patients") -> Table:
        """The table for a paper: the groups side by side, and a row for each summary.

        A cell has the posterior median and its interval. Rates are percents, times have their
        unit, and a median past the last observation is NR, unless the prior is an `Extrapolation`.
        A row is titled in words, unless you gave it a name that is no Python identifier.

        Parameters
        ----------
        better : {"later", "sooner"}
            When the events should come. Use "sooner" for a recovery or a response.
        subjects : str, default "Patients"
            What to call them.

        Returns
        -------
        Table
            It prints, and has `to_pandas`, `to_markdown`, `to_latex` and `to_word`.

        Examples
        --------
        >>> import betastacy as bs
        >>> arms = bs.fit_groups("years", "died", "arm", data=bs.load_pbc())
        >>> table = arms.sample(bs.survival(5), rng=1).summary(reference="placebo").table()
        >>> table.columns[-1]
        'Probability that D-penicillamine is better'
        """
        return study_table(self, better, subjects)

    def to_dict(self) -> dict[str, Any]:
        """Everything in the summary as plain values, fit for strict JSON.

        Returns
        -------
        dict
            ``size``, ``level``, ``interval``, ``dropped`` (rows, in all groups), ``notes``,
            ``rows`` (a dict for each of `rows`) and ``groups`` (for each: ``group``, ``n``,
            ``events``, ``unit``, ``prior``, ``method``, ``last_time``, ``tail_mass``, the
            posterior probability past it, and ``gap_mass``, that where no one was at risk earlier).
            A group may also have ``reading``, on how its codes were taken, and ``borrowed``, on
            the earlier subjects in its prior. ``advice`` is there if the reference looks wrong.
            JSON has no infinity, so that is the string ``"Infinity"`` or ``"-Infinity"``.

        Examples
        --------
        >>> import betastacy as bs
        >>> summary = bs.fit([1, 2, 3], [1, 0, 1]).sample(bs.rmst(2), rng=1).summary()
        >>> summary.to_dict()["rows"][0]["name"]
        'rmst(2)'
        """
        facts = ("n", "events", "unit", "prior", "method", "last_time", "tail_mass", "gap_mass")
        return {
            "size": self.size,
            "level": self.level,
            "interval": self.interval,
            "dropped": _plain(dropped_rows(self._sources)),
            "groups": [
                {"group": _plain(group), **{key: _plain(getattr(source, key)) for key in facts}}
                | dict(source.commentary.fields)
                for group, source in self._sources.items()
            ],
            "rows": [{k: _plain(v) for k, v in row._asdict().items()} for row in self.rows],
            "notes": list(self.notes),
        } | ({"advice": self._advice} if self._advice else {})

    def to_csv(self) -> str:
        """The rows as CSV text, at full precision.

        A figure that does not exist is an empty cell. A label that a spreadsheet would run as
        a formula gets a leading apostrophe.

        Examples
        --------
        >>> import betastacy as bs
        >>> summary = bs.fit([1, 2, 3], [1, 0, 1]).sample(bs.rmst(2), rng=1).summary()
        >>> summary.to_csv()[:46]
        'group,reference,contrast,name,element,mean,sd,'
        """
        lines = []
        for row in (self.rows[0]._fields, *self.rows):
            # The writer quotes a line break in a label only if it is part of the terminator.
            line = io.StringIO()
            csv.writer(line, lineterminator="\r\n").writerow(map(_cell, row))
            lines.append(line.getvalue().removesuffix("\r\n") + "\n")
        return "".join(lines)

    def to_pandas(self) -> Any:
        """The rows as a `pandas.DataFrame`, with NaN for figures that do not exist.

        The frame's ``attrs`` hold the rest of `to_dict`.

        Examples
        --------
        >>> import betastacy as bs
        >>> summary = bs.fit([1, 2, 3], [1, 0, 1]).sample(bs.survival([1, 2]), rng=1).summary()
        >>> summary.to_pandas()["element"].tolist()
        ['t=1', 't=2']
        """
        pandas = require("pandas", "to_pandas")
        figures = Row._fields[Row._fields.index("mean") : Row._fields.index("prior_tail")]
        figures += ("p_equal",)
        frame = pandas.DataFrame(self.rows, columns=self.rows[0]._fields, dtype=object)
        frame = frame.astype({**dict.fromkeys(figures, float), "prior_tail": bool})
        frame.attrs = {key: value for key, value in self.to_dict().items() if key != "rows"}
        return frame

    def _page(self) -> render.Page:
        facts = facts_of(self._sources, self.size, self.interval)
        facts += [self._advice] if self._advice else []
        return render.Page(facts, sections_of(self.rows, level_percent(self.level)), self.notes)


def _plain(value: object) -> object:
    if isinstance(value, np.number | np.bool_):
        value = value.item()
    if isinstance(value, float) and math.isinf(value):
        return "Infinity" if value > 0 else "-Infinity"
    return value if isinstance(value, str | int | float | None) else str(value)


def _cell(value: object) -> object:
    return value if isinstance(value, int | float | np.number | None) else inert(str(value))
