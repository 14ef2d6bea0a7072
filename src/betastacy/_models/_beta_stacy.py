"""The beta-Stacy process."""

from typing import Any, Self, Unpack

from .._data import DataArguments, Observations, observations
from .._data._arguments import EventOptions, spelt_out
from .._data._observations import already_clean
from .._posterior._data_summary import RiskSets
from .._priors import Prior
from .._priors._precision import Precision
from .._sampling._process import DeferredProcess, Process
from ._mixture_weights import Leaf
from ._process_model import ConjugateModel


class BetaStacy(ConjugateModel):
    """A beta-Stacy process: a prior, or a posterior, for a survival distribution.

    Parameters
    ----------
    mean : distribution
        F, the prior guess: a built-in family such as `Exponential`, a `Discrete` or a `Blend`, or
        any SciPy distribution on [0, ∞).
    precision : float, Steps or callable, default 1
        c, the number of subjects that the guess is worth. A callable maps an array of times to
        positive numbers. It is tabulated from a few thousand of its values, so a spike that spans
        under 0.2% of the prior's probability may be missed; `Steps` has no such limit.

    Examples
    --------
    >>> import betastacy as bs
    >>> prior = bs.BetaStacy(bs.Exponential(median=10), precision=1)
    >>> prior.update([1, 2, 2, 3, 4], [1, 0, 1, 1, 0])
    <BetaStacy: n = 5, events = 3; prior: Exponential(median=10), precision 1>
    """

    def __init__(self, mean: Any, precision: Precision = 1) -> None:
        if type(mean) is not Process:
            mean = Process(mean if isinstance(mean, Prior) else Prior(mean, precision))
        self._law = mean

    @spelt_out
    def update(self, time: Any, event: Any = None, **options: Unpack[EventOptions]) -> Self:
        """The posterior, given more data. Two updates equal one with all the rows.

        At a tie, events come before censorings. Times within a relative 1.5e-8 are one time.

        Parameters
        ----------
        time : array_like of shape (n,), or column name
            The time of the event or of censoring. A `scipy.stats.CensoredData` or a
            scikit-survival array holds the events too, and text such as ``"6+"`` is censored.
        event : array_like of shape (n,), or column name, optional
            True or 1 for an event. Left out, nothing is censored.
        data : data frame or mapping, optional
            Where columns given by name are found.
        entry : array_like of shape (n,), or column name, optional
            Delayed entry: a row is at risk for entry < t ≤ time. 0 means from the start.
        counts : array_like of shape (n,), or column name, optional
            Frequencies. A fraction discounts a row. They are not survey weights.
        event_value : code or list of codes, optional
            What in `event` marks an event. Without `censor_value`, everything else is censored.
        censor_value : code or list of codes, optional
            What in `event` marks a censored time; ``""`` is a blank. Any other code is refused.
        censored : array_like of shape (n,), or column name, optional
            In place of `event`: 0 for an event, and 1 or more for a censored time.
        id : array_like of shape (n,), or column name, optional
            Each row's subject. Intervals from `entry` to `time` that follow each other are one
            subject, and those that overlap are refused.
        time_unit : {"seconds", "minutes", "hours", "days", "weeks", "months", "years"}, optional
            What plain numbers are in. Results then name their unit. Alone, it converts nothing.
        unit : str, optional
            The unit of the results, and so of horizons and the prior. The rows are converted to it.
            By default it is `time_unit`, or days for timedeltas.
        missing : {"raise", "drop"}
            What to do with rows that are incomplete or have no time at risk. Summaries say how
            many were dropped, and why.

        Returns
        -------
        BetaStacy

        Examples
        --------
        >>> import betastacy as bs
        >>> prior = bs.BetaStacy(bs.Exponential(median=10))
        >>> prior.update("years", "status", event_value=2, data=bs.load_pbc()).events
        125
        """
        rows = None if options else already_clean(time, event)
        rows = rows or observations(DataArguments(time, event, **options))
        return self._conditioned(self._in_own_unit(rows))

    def log_marginal_likelihood(self) -> float:
        """The log of the probability that the first prior gave to all the data so far.

        An event counts by its probability if the prior mean has an atom there, and otherwise by a
        density. So compare values only between priors whose means have the same atoms. The
        likelihood is conditional on the times of entry and of censoring.

        Returns
        -------
        float
            0 with no data, and −inf for data that the prior rules out.

        Raises
        ------
        ValueError
            If the prior mean's density is infinite at an event time.

        Examples
        --------
        The first event has probability 1/2, and the second (2/2 + 1) / (2 + 1):

        >>> import math
        >>> import betastacy as bs
        >>> posterior = bs.BetaStacy(bs.Discrete([1, 2], [0.5, 0.5]), 2).update([1, 1])
        >>> round(math.exp(posterior.log_marginal_likelihood()), 6)
        0.333333
        """
        return self._law.evidence().log

    def _updated(self, rows: Observations) -> Self:
        """The posterior, with no check that the prior suits the data."""
        law, input_log = self._law.updated(rows), self._input_log.joined(rows.input_log)
        if type(self) is not BetaStacy or self._history is not None:
            return self._holding(law, input_log)
        new = type(self)(law)  # a copy would take a fifth of a small update's time
        new._input_log = input_log
        return new

    def _conditioned(self, rows: Observations) -> Self:
        """The posterior, with a warning if the prior does not suit the rows."""
        new = self._updated(rows)
        new._law.check_scale()
        return new

    def _in_mixture(self, rows: Observations, data: RiskSets) -> Self:
        """As `_updated`, for a component. `data` has the mixture's earlier rows and these."""
        law = DeferredProcess(self._law.prior, data)
        return self._holding(law, self._input_log.joined(rows.input_log))

    def _leaves(self) -> list[Leaf]:
        return [Leaf(self._law, 1.0, self._law.evidence())]


def dirichlet_process(mean: Any, precision: float = 1) -> BetaStacy:
    """Ferguson's Dirichlet process, which is a beta-Stacy process with constant precision.

    After an update with uncensored data, ``method="bootstrap"`` is Muliere and Secchi's proper
    Bayesian bootstrap, and ``population=N`` is Muliere and Walker's Pólya urn bootstrap.

    Parameters
    ----------
    mean : distribution
        As in `BetaStacy`.
    precision : float, default 1

    Examples
    --------
    >>> import betastacy as bs
    >>> posterior = bs.dirichlet_process(bs.Exponential(mean=2), 1).update([1, 2, 3])
    >>> print(posterior.sample(bs.mean(), population=50, rng=1)["mean"].mean().round(1))
    2.0
    """
    if callable(precision):
        raise TypeError("A Dirichlet process has a constant precision. Use bs.BetaStacy.")
    return BetaStacy(mean, precision)
