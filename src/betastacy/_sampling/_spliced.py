"""The mean curve of a posterior that has a smooth tail."""

import math
from functools import cached_property

import numpy as np

from .._checks import Floats
from .._core import TermKind
from .._functionals import Functional, Term
from .._posterior._tail import Tail
from .._priors import Prior
from ._law import MeanCurve
from ._process import Process
from ._request import Options

_DRAWS = 8192  # for the tail's mean, which has no closed form. They always have the same seed
_ENDED = 600  # a cumulative hazard


class SplicedMean(Process):
    """That of `body` up to the splice. The tail is independent of it, so their means multiply."""

    def __init__(self, body: MeanCurve, prior: Prior, tail: Tail) -> None:
        super().__init__(prior, tail=tail)
        self._body, self._splice = body, tail.splice

    @cached_property
    def _tabulated(self) -> tuple[Floats, Floats]:
        """Times from the splice on, and the mean's cumulative hazard since then."""
        assert self.tail
        times = np.append(self._splice, self.tail.pieces[:-1, 0])
        times = np.union1d(times, [*(times[1:40] + times[:-1][:39]) / 2, 1.01 * times[-1]])
        terms = tuple(Term(TermKind.SURVIVAL, 0, time, self._splice) for time in times.tolist())
        wanted = {"": Functional("", terms, ("",) * times.size)}
        mean = self.draw(wanted, _DRAWS, Options(), 0, None)[0][""].mean(axis=0)
        hazards = np.maximum.accumulate(-np.log(mean.clip(1e-300)))
        if hazards[-1] == hazards[-2] < _ENDED:  # the rest are cured
            kept = hazards.searchsorted(hazards[-1]) + 1
            return times[:kept], hazards[:kept]
        kept = max(hazards.searchsorted(_ENDED), 2)
        times, hazards = times[:kept], hazards[:kept]
        rate = min((hazards[-1] - hazards[-2]) / (times[-1] - times[-2]), 1e100)
        return np.append(times, 1e200), np.append(hazards, hazards[-1] + 1e200 * rate)

    def hazard(self, times: Floats) -> Floats:
        hazards = self._body.hazard(np.asarray(np.minimum(times, self._splice)))
        return hazards + self._in_tail(times)

    def _in_tail(self, times: Floats) -> Floats:
        if not (times > self._splice).any():
            return np.zeros_like(times)
        return np.asarray(np.interp(times, *self._tabulated))

    def time(self, hazards: Floats) -> Floats:
        before = float(self._body.hazard(np.array(self._splice)))
        early = np.minimum(self._body.time(np.asarray(np.minimum(hazards, before))), self._splice)
        times, own = self._tabulated
        late = np.interp(hazards * (1 - 1e-13) - min(before, 1e300), own, times, right=math.inf)
        return np.where(hazards * (1 - 1e-13) > before, late, early)

    def sf_given(self, times: Floats, origin: float) -> Floats:
        early = self._body.sf_given(np.minimum(times, self._splice), min(origin, self._splice))
        behind = self._in_tail(np.array(origin))
        return early * np.exp(behind - self._in_tail(np.asarray(np.maximum(times, origin))))
