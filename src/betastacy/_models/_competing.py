"""Competing risks."""

from collections.abc import Mapping
from typing import Any, Self, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Floats, numbers, probabilities, whole
from .._data import (
    MAX_CAUSES,
    DataArguments,
    Observations,
    code_key,
    listed,
    numbers_first,
    observations,
    shown,
)
from .._data._arguments import RowOptions, checked_cause, spelt_out
from .._priors import Prior
from .._sampling._process import Process
from .._sampling._request import Named
from ._process_model import ConjugateModel


class CompetingRisks(ConjugateModel):
    """The joint posterior of the time of the first event and its cause. Made by `fit_competing`.

    ``sf``, `rmst` and the other usual summaries are those of an event of any cause.

    Attributes
    ----------
    causes : tuple of int or str
        The codes or names of the causes, sorted.
    """

    def __init__(self, prior: Prior, shares: Mapping[Any, float]) -> None:
        self.causes = self._causes = tuple(shares)
        self._shares = np.array(list(shares.values()))
        self._law = Process(Prior(prior.mean, prior.precision, self._shares, prior.note))

    @spelt_out
    def update(self, time: Any, cause: Any, **options: Unpack[RowOptions]) -> "CompetingRisks":
        """The posterior, given more data. The arguments are those of `fit_competing`.

        Examples
        --------
        >>> import betastacy as bs
        >>> bs.fit_competing([1, 2, 3], [1, 2, 0]).update([3, 4], [0, 2]).events
        3
        """
        given = DataArguments(time, cause=checked_cause(cause), causes_confirmed=True, **options)
        return self._conditioned(self._in_own_unit(observations(given)))

    def incidence(self, t: ArrayLike, cause: int | str) -> Floats:
        """The posterior mean of a cause's cumulative incidence at times `t`, in closed form.

        As the precision tends to 0, this is the Aalen–Johansen estimate.

        Examples
        --------
        >>> import betastacy as bs
        >>> risks = bs.fit_competing("years", "status", data=bs.load_pbc())
        >>> risks.incidence([5, 10], cause=2).round(2)
        array([0.28, 0.53])
        """
        times, k = numbers(t, "t"), self._index(cause)
        observed, _, events, _, _ = self._law.table.risk()
        at = events > 0
        # The cause has its prior share of F*, plus its excess of events over that share.
        excess = self._law.table.events_by_cause()[at, k] - self._shares[k] * events[at]
        total: Floats = np.r_[0, np.cumsum(excess / self.precision(observed[at]))]
        passed = np.searchsorted(observed[at], times, "right")
        mean: Floats = np.maximum(self._shares[k] * self.cdf(times) + total[passed], 0)
        return mean

    def _conditioned(self, rows: Observations) -> Self:
        law = self._law.updated(self._recoded(rows))
        new = self._holding(law, self._input_log.joined(rows.input_log))
        law.check_scale()
        return new

    def _recoded(self, rows: Observations) -> Observations:
        """The rows, with each event's cause numbered as this model numbers it."""
        places = np.array([0, *(self._index(cause) + 1 for cause in rows.causes)], np.uint8)
        return rows._replace(status=places[rows.status])

    def _index(self, cause: Any) -> int:
        keys = [code_key(known) for known in self.causes]
        if code_key(cause) not in keys:
            raise ValueError(
                f"cause {shown(cause)} is not one of the causes: {listed(list(self.causes))}. "
                "To allow a cause that has not been seen, name it in shares."
            )
        return keys.index(code_key(cause))

    def _indexed(self, wanted: Named) -> Named:
        """The core knows a cause by its place, counted from 1."""
        indexed = {}
        for name, one in wanted.items():
            terms = (
                t._replace(cause=self._index(t.cause) + 1) if t.cause else t for t in one._terms
            )
            indexed[name] = one._with(_terms=tuple(terms))
        return indexed

    def _prior_text(self) -> str:
        shares = (f"{c}: {p:.3g}" for c, p in zip(self.causes, self._shares, strict=True))
        return f"{self._law.prior}; shares of causes {', '.join(shares)}"


def checked_shares(shares: Any, seen: tuple[Any, ...]) -> dict[Any, float]:
    """The prior share of each cause, in the order of their codes."""
    if shares is None:
        return dict.fromkeys(seen or (1,), 1 / max(len(seen), 1))
    if isinstance(shares, Mapping):
        causes = [
            c if isinstance(c, str) else whole(c, "A cause in shares", 1, 2**53) for c in shares
        ]
        if len(keys := {*map(code_key, causes)}) < len(causes) or keys & {0, None}:
            raise ValueError(f"shares must name each cause once, but has {listed(causes)}.")
        values = probabilities(list(shares.values()), "shares")
    else:
        causes, values = list(seen), probabilities(shares, "shares")
        if values.size != len(causes):
            raise ValueError(
                f"shares has {values.size} values, but the data have {len(causes)} causes. "
                "Pass a mapping from each cause to its share."
            )
    if len(causes) > MAX_CAUSES or not values.all():
        raise ValueError(f"shares must all be positive, with a limit of {MAX_CAUSES} causes.")
    pairs = zip(causes, values.tolist(), strict=True)
    return dict(sorted(pairs, key=lambda pair: numbers_first(pair[0])))
