"""Joint draws of named summaries."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import Any

import numpy as np

from .._checks import Floats
from . import _convert
from ._context import Context, context_of
from ._provenance import Provenance
from ._statistics import Interval
from ._summary import Summary
from ._table import Margin, SummaryBuilder, heading, margins_of

Origin = Provenance | Context
ONLY_RATIOS = "has a meaning only as a ratio of two groups. Use ratio, or the groups' summary."


class Draws(Mapping[str, Floats]):
    """Posterior draws: a mapping from each functional's name to a float64 array.

    Made by ``sample``, and by the contrasts of `GroupDraws`. An array has shape ``(size,)``, or
    ``(size, k)`` for a functional of k times. Draws are independent, and row i of every array
    comes from the same random distribution.

    Examples
    --------
    >>> import betastacy as bs
    >>> posterior = bs.fit([1, 2, 3, 4], [1, 0, 1, 1])
    >>> draws = posterior.sample({"rmst": bs.rmst(3), "alive": bs.survival([1, 2])}, 500, rng=1)
    >>> draws
    <Draws: 500 of 'rmst', 'alive' (2 columns)>
    >>> draws["alive"].shape
    (500, 2)
    """

    __slots__ = ("_origin", "_relative", "_values")

    def __init__(
        self,
        values: dict[str, Floats],
        provenance: Callable[[], Origin] | Origin,
        relative: tuple[str, ...] = (),
    ) -> None:
        # Describing the model costs more than a few draws do, so it waits until someone asks.
        self._values, self._origin = values, provenance
        self._relative = relative  # the names that mean something only in a ratio of groups

    @property
    def size(self) -> int:
        """The number of draws."""
        return len(next(iter(self._values.values()), ()))

    def summary(
        self, *, level: float = 0.95, interval: Interval = "equal-tailed", margin: Margin = None
    ) -> Summary:
        """Mean, sd, median, credible interval and Monte Carlo error of each summary.

        A difference also gets P(> 0), and a ratio P(> 1).

        Parameters
        ----------
        level : float, default 0.95
            The probability in each credible interval.
        interval : {"equal-tailed", "highest-density"}
            The second is the shortest interval that holds `level` of the draws.
        margin : float or mapping from name to float, optional
            Also report the probability of exceeding this value.

        Returns
        -------
        Summary

        Examples
        --------
        >>> import betastacy as bs
        >>> draws = bs.rubin([0.0, 1.0]).sample(bs.mean(), rng=1)  # uniform on [0, 1]
        >>> row = draws.summary(level=0.8, margin=0.7).rows[0]
        >>> round(row.lower, 1), round(row.upper, 1), round(row.p_margin, 1)
        (0.1, 0.9, 0.3)
        """
        table = SummaryBuilder(level, interval)
        table.add(self._values, self._context(), margins_of(margin, list(self)), self._absolute())
        return Summary(table)

    def to_pandas(self) -> Any:
        """The draws as a `pandas.DataFrame`: a row for each draw, a column for each summary.

        Examples
        --------
        >>> import betastacy as bs
        >>> draws = bs.fit([1, 2, 3]).sample({"alive": bs.survival([1, 2])}, rng=1)
        >>> draws.to_pandas().columns.tolist()
        ['alive[t=1]', 'alive[t=2]']
        """
        return _convert.frame(self._values, self._context())

    def to_arviz(self) -> Any:
        """The draws as one chain in the ``posterior`` group of an ArviZ container.

        That is an ``InferenceData`` with ArviZ 0.x, and an ``xarray.DataTree`` from 1.0.

        Examples
        --------
        >>> import betastacy as bs
        >>> draws = bs.fit([1, 2, 3]).sample({"rmst": bs.rmst(2)}, 500, rng=1)
        >>> draws.to_arviz().posterior["rmst"].shape
        (1, 500)
        """
        return _convert.inference_data(self._values, self._context())

    def _absolute(self) -> list[str]:
        """The names that mean something by themselves, of which there must be one."""
        if names := [name for name in self if name not in self._relative]:
            return names
        raise ValueError(f"{self._relative[0]!r} {ONLY_RATIOS}")

    def _chosen(self, name: str | None) -> str:
        """The functional that was asked for, or the only one."""
        if name is None and len(self) == 1:
            return next(iter(self))
        if not isinstance(name, str) or name not in self:
            raise ValueError(f"name must be one of {list(self)}; got {name!r}")
        return name

    def _resolved(self) -> Origin:
        origin = self._origin
        if callable(origin):
            self._origin = origin = origin()
        return origin

    def _context(self, group: Hashable = None) -> Context:
        origin = self._resolved()
        return origin if isinstance(origin, Context) else context_of(origin, group)

    def _contents(self) -> str:
        names = (
            f"{name!r} ({array.shape[1]:,} columns)" if array.ndim > 1 else repr(name)
            for name, array in self._values.items()
        )
        return f"{self.size:,} of {', '.join(names)}"

    def __getitem__(self, name: str) -> Floats:
        try:
            return self._values[name]
        except KeyError:
            if name in self._relative:
                raise KeyError(f"{name!r} {ONLY_RATIOS}") from None
            raise KeyError(f"{name!r} was not drawn; the names are {list(self)}") from None

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Draws):
            return NotImplemented
        return self.keys() == other.keys() and all(
            np.array_equal(array, other[name], equal_nan=True) for name, array in self.items()
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Draws, (self._values, self._resolved(), self._relative)

    def __repr__(self) -> str:
        origin = self._resolved()
        of = heading(origin) if isinstance(origin, Context) else ""
        return f"<Draws: {self._contents()}{f' for {of!r}' if of else ''}>"

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()
