"""The balance of covariates, before and after adjustment."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from .._models._groups import Groups
from .._results._diagnostics._design import IMBALANCE
from ._canvas import LITERAL, NEUTRAL, Axes, Canvas, shortened
from ._checks import check_count, check_type

_AFTER: dict[str, Any] = {"ls": "none", "marker": "o", "ms": 5}
_BEFORE: dict[str, Any] = {**_AFTER, "mfc": "none"}
_ROWS_IN_FIGURE = 14


def balance(groups: Groups[Any], reference: Hashable = None, *, ax: Axes | None = None) -> Axes:
    """Standardised differences in the covariates, before and after adjustment.

    The covariates that were furthest apart come first. The band is the usual mark of balance.

    Parameters
    ----------
    groups : Groups
        The result of `fit_groups` or `fit_competing`, with `adjust`.
    reference : label, optional
        As in `Groups.balance`.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import betastacy as bs
    >>> arms = bs.fit_groups(range(1, 7), group=list("aaabbb"), adjust={"x": [0, 0, 1, 0, 1, 1]})
    >>> bs.plot.balance(arms).get_xlabel()
    'Standardised difference from a'
    """
    canvas = Canvas(ax)
    check_type(groups, Groups, "groups must be the result of fit_groups")
    check_count(len(groups))
    table = groups.balance(reference)
    others = list(dict.fromkeys(table.group))
    before, after = table.before.reshape(len(others), -1), table.after.reshape(len(others), -1)
    order = np.argsort(np.abs(before).max(axis=0), kind="stable")

    canvas.ax.axvspan(-IMBALANCE, IMBALANCE, color="0.5", alpha=0.15, lw=0)
    canvas.ax.axvline(0, color=NEUTRAL, lw=0.8)
    for i, colour in enumerate(canvas.colours(len(others))):
        heights = np.arange(order.size) + 0.6 * (0.5 - (i + 0.5) / len(others))
        canvas.ax.hlines(heights, before[i, order], after[i, order], color=colour, lw=0.5)
        canvas.ax.plot(before[i, order], heights, color=colour, **_BEFORE)
        canvas.ax.plot(after[i, order], heights, color=colour, **_AFTER)
        canvas.key_line(shortened(others[i]), colour)
    canvas.key_line("Before", **_BEFORE)
    canvas.key_line("After", **_AFTER)
    canvas.key_patch(f"Within {IMBALANCE}", alpha=0.15)
    names = [shortened(table.covariate[j]) for j in order]
    canvas.ax.set_yticks(np.arange(order.size), names, **LITERAL)
    canvas.grow(height=0.22 * max(order.size - _ROWS_IN_FIGURE, 0))
    title = f"Standardised difference from {shortened(table.reference[0])}"
    return canvas.finish(title, "", beside=True)
