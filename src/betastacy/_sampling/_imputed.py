"""The law of a curve whose events are imputed within their intervals, afresh in each draw."""

import copy

from .._checks import Floats
from .._core.imputation import ImputingSampler
from .._core.sampling import ExternalSampler
from .._core.tails import TailSampler
from .._message import Message
from .._posterior._data_summary import IntervalRows
from .._posterior._imputation import expected_rows, imputation
from .._posterior._interval_data import IntervalData, intervals_of
from .._posterior._moments import Moments
from .._posterior._shared_risk import Exposure
from .._posterior._tail import Tail
from ._process import Process
from ._request import Options


class ImputedProcess(Process):
    """`known` is the posterior given the other rows. The table has the expected events as well."""

    def __init__(self, known: Process, rows: IntervalRows) -> None:
        intervals = intervals_of(known.table, rows)
        self.imputation = imputation(known.prior, known.table, intervals)
        super().__init__(known.prior, known.updated(expected_rows(self.imputation, rows)).table)
        self._data = IntervalData(self.table, known.table, intervals)

    @property
    def data(self) -> IntervalData:
        return self._data

    def with_tail(self, tail: Tail) -> "ImputedProcess":
        new = copy.copy(self)
        new.tail = tail
        return new

    def _sampler(self, options: Options) -> ExternalSampler:
        if options.population or not options.from_posterior:
            raise ValueError(
                Message("Interval-censored data take no `population`, `method='bootstrap'` or ")
                + Message("`method='grid'`. Leave that out.")
            )
        body = ImputingSampler(self.imputation, self._data.digest)
        return TailSampler(self.tail, body, self._data.digest) if self.tail else body

    def exposures(self) -> dict[str, Exposure]:
        return {"": Exposure(self.table, self.table, self.prior, imputed=True)}

    def mean_jumps(self) -> None:
        """Its jumps come at other times in each draw."""

    def survival_moments(self, times: Floats) -> Moments:
        raise ValueError(
            "With interval censoring, the posterior sd has no closed form. Draw the summary with "
            "sample."
        )

    def rmst_moments(self, horizons: Floats) -> Moments:
        return self.survival_moments(horizons)
