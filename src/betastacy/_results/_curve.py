"""A posterior curve on a grid of times."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats
from .._data import SAME_TIME
from .._data._units import labelled
from .._errors import require
from . import _render as render
from ._bands import bands
from ._diagnostics._extrapolation import PastTheData
from ._diagnostics._follow_up import PastLastObservation
from ._draws import Draws
from ._notes import Notes
from ._text import duration, level_percent

_SHOWN = 11


@dataclass(frozen=True, eq=False, repr=False)
class Curve(render.Printed):
    """A posterior survival curve with pointwise and simultaneous credible bands.

    Made by ``curve``. `betastacy.plot.survival` draws it.

    Attributes
    ----------
    times : ndarray, shape (k,)
    mean : ndarray, shape (k,)
        The posterior mean of S(t), free of Monte Carlo error.
    lower, upper : ndarray, shape (k,)
        At each time, the equal-tailed interval that holds S(t) with probability `level`.
    simultaneous_lower, simultaneous_upper : ndarray, shape (k,)
        A band that holds S at all of `times` at once with probability `level`. It contains the
        pointwise band. With few draws it errs on the wide side.
    level : float
    last_time : float or None
        The last observed time, past which the curve rests on the prior. None with no data.
    prior_tail : ndarray of bool, shape (k,)
        Where a summary would be starred, as it is before the first few events. Neither band can
        be trusted there.
    notes : tuple of str
        Why, and what else to know before quoting the curve.
    unit : str or None
        Of the times, if it is known.

    Examples
    --------
    >>> import betastacy as bs
    >>> curve = bs.fit("years", "died", data=bs.load_pbc()).curve([2, 5, 10], rng=1)
    >>> curve.mean.round(1)
    array([0.9, 0.7, 0.4])
    >>> bool((curve.simultaneous_lower < curve.lower).all())
    True
    """

    times: Floats
    mean: Floats
    lower: Floats
    upper: Floats
    simultaneous_lower: Floats
    simultaneous_upper: Floats
    level: float
    last_time: float | None
    prior_tail: NDArray[np.bool_] | None = None
    notes: tuple[str, ...] = ()
    unit: str | None = None

    def to_pandas(self) -> Any:
        """The mean and both bands as a `pandas.DataFrame`, indexed by time.

        The frame's ``attrs`` hold `notes`.

        Examples
        --------
        >>> import betastacy as bs
        >>> bs.fit([1, 2, 3]).curve([1, 2], rng=1).to_pandas().columns.tolist()
        ['mean', 'lower', 'upper', 'simultaneous_lower', 'simultaneous_upper']
        """
        pandas = require("pandas", "to_pandas")
        names = ("mean", "lower", "upper", "simultaneous_lower", "simultaneous_upper")
        index = pandas.Index(self.times, name="time")
        frame = pandas.DataFrame({name: getattr(self, name) for name in names}, index=index)
        frame.attrs = {"notes": list(self.notes)}
        return frame

    def _page(self) -> render.Page:
        count = len(self.times)
        shown = np.linspace(0, count - 1, min(count, _SHOWN)).round().astype(int)
        last = np.inf if self.last_time is None else self.last_time
        past = self.times > last + SAME_TIME * abs(last)  # by more than rounding
        starred = past if self.prior_tail is None else past | self.prior_tail
        lines = [
            [
                f"{self.times[i]:.4g}{' *' if starred[i] else ''}",
                f"{self.mean[i]:.4f}",
                f"[{self.lower[i]:.4f}, {self.upper[i]:.4f}]",
                f"[{self.simultaneous_lower[i]:.4f}, {self.simultaneous_upper[i]:.4f}]",
            ]
            for i in shown
        ]
        level = level_percent(self.level)
        time = f"time ({self.unit})" if self.unit else "time"
        titles = [time, "mean", f"{level} pointwise", f"{level} simultaneous"]
        some = f", {len(shown)} of them shown" if len(shown) < count else ""
        notes = [f"* Past the last observation, at {duration(last, self.unit)}."] * bool(past.any())
        facts = [f"Curve at {count:,} time{'s' * (count > 1)}{some}"]
        return render.Page(facts, [render.Section(titles, lines)], [*notes, *self.notes])


def curve_of(
    draws: Draws, times: Floats, mean: Floats, level: float, bounded: bool = True
) -> Curve:
    """From one model's draws of S, or of a count, at the times, and nothing else."""
    context, name = draws._context(), draws._chosen(None)
    source, elements = context.sources[None], context.elements[name]
    collected = Notes(partial(_first_to_last, unit=source.unit))
    for i in (i for i in np.argsort(times).tolist() if elements[i].findings):
        # A curve marks the times past the last observation by itself.
        past = PastLastObservation.kind, PastTheData.kind
        within = tuple(one for one in elements[i].findings if one.kind not in past)
        collected.add(f"{times[i]:.4g}", elements[i]._replace(findings=within))
    notes = (*collected.written(context.sources), *source.commentary.notes)
    starred = np.array([element.starred for element in elements])
    edges = bands(draws[name], level, bounded)
    return Curve(times, mean, *edges, level, source.last_time, starred, notes, source.unit)


def _first_to_last(times: Collection[str], unit: str | None) -> str:
    first, *others = times
    if others:
        return f"the curve from {first} to {labelled(others[-1], unit)}"
    return f"the curve at {labelled(first, unit)}"
