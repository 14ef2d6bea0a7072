"""An informative prior, or earlier data, with a vague prior that takes over in a conflict."""

import math

import numpy as np

from .._checks import Floats
from .._core.agreement import vague_log_odds
from .._core.prior_rules import robust_weights
from .._data import Observations
from .._posterior._data_summary import RiskSets
from .._posterior._likelihood import Evidence, evidence
from .._priors import Prior
from .._priors._default import DEFAULT_PRECISION, FollowUp
from ._mixture import MixedProcess
from ._process import Process
from ._request import Options

_TIMES = np.arange(0.5, 8) / 8  # as shares of follow-up


class RobustProcess(MixedProcess):
    """The law of `Mixture.robust`, which describes it.

    Attributes
    ----------
    source
        The informative part before the new data. It holds any earlier subjects.
    vague_weight
        The prior probability of the vague part.
    follow_up
        The totals of the new data, to which the vague prior is fitted.
    informative, vague
        The two posteriors. The vague one holds the new data alone.
    """

    def __init__(
        self,
        source: Process,
        vague_weight: float,
        seen: tuple[FollowUp, Process, Process] | None = None,
    ) -> None:
        if seen is None:  # with no data to fit the default prior to, it takes the other's mean
            seen = FollowUp(), source, Process(Prior(source.prior.mean, DEFAULT_PRECISION))
        self.source, self.vague_weight = source, vague_weight
        self.follow_up, self.informative, self.vague = seen
        self._log_odds = vague_log_odds(source.table, self.vague.table)
        super().__init__(robust_weights(vague_weight, self._log_odds), seen[1:])

    @property
    def data(self) -> RiskSets:
        return self.vague.data

    @property
    def determined_until(self) -> float:
        return self.vague.determined_until

    @property
    def prior_weights(self) -> tuple[float, float]:
        return 1 - self.vague_weight, self.vague_weight

    @property
    def history(self) -> RiskSets | None:
        """The earlier subjects, if it borrows from any."""
        return self.source.data if self.source.table.subjects else None

    def updated(self, rows: Observations) -> "RobustProcess":
        follow_up = self.follow_up.joined(rows)
        prior = follow_up.prior() if follow_up.start < math.inf else self.vague.prior
        vague = Process(prior, prior.posterior(self.vague.table, rows))
        seen = follow_up, self.informative.updated(rows), vague
        return RobustProcess(self.source, self.vague_weight, seen)

    def evidence(self) -> tuple[Evidence, Evidence]:
        """Each part's evidence from the new data. In a larger mixture, it gives the same odds."""
        own, vague = self.informative.evidence(), self.vague.evidence()
        if self.history:
            own = own.less(evidence(self.source.prior, self.source.table))
        if own.of_mean > -math.inf:
            vague = vague._replace(of_mean=own.of_mean + self._log_odds)
        return own, vague

    def worth(self) -> float:
        """How many more new subjects would narrow the survival curve as much as borrowing does."""
        start, end = self.follow_up[2:]
        times = start + (end - start) * _TIMES

        def size(mean: Floats, sd: Floats) -> float:
            """α + β + 1 of the Beta distribution with such moments."""
            return float(mean @ (1 - mean)) / (float(sd @ sd) or 1)

        mixed, alone = (size(*law.survival_moments(times)) for law in (self, self.vague))
        most = self.source.table.subjects + float(self.source.prior.precision_at(times).max())
        return min(max((self.data.subjects + 2) * (mixed / alone - 1), 0), most) if alone else 0.0

    def check(self, options: Options) -> None:
        if options.population and self.history:
            raise ValueError(
                "population cannot be used when borrowing from earlier subjects, who are no part "
                "of it. Fit the new data alone."
            )
