"""The Bayesian bootstraps that have no prior: the limits as the precision tends to 0."""

from typing import Any, Unpack

from .._core import Refusal
from .._data import EMPTY_LOG, DataArguments, InputLog, observations, real_values
from .._data._arguments import EventOptions, spelt_out
from .._priors import NO_PRIOR
from .._sampling._process import Process
from ._process_model import ProcessModel


class BayesianBootstrap(ProcessModel):
    """A posterior on the observed event times alone. Made by `rubin` and `lo`."""

    def __init__(self, law: Process, input_log: InputLog = EMPTY_LOG) -> None:
        if not law.table.subjects:
            raise ValueError("There are no data and no prior. Pass a row, or use bs.BetaStacy.")
        self._law, self._input_log = law, input_log


def rubin(x: Any) -> BayesianBootstrap:
    """Rubin's (1981) Bayesian bootstrap: flat Dirichlet weights on the observed values.

    With ``population=N``, ``sample`` gives Lo's (1988) finite-population bootstrap.

    Parameters
    ----------
    x : array_like of shape (n,)
        Finite numbers of either sign.

    Returns
    -------
    model
        With the same ``sample``, ``sample_atoms``, ``sf`` and so on as `BetaStacy`.

    Examples
    --------
    >>> import betastacy as bs
    >>> print(bs.rubin([-4, 1, 9]).sample(bs.mean(), 100_000, rng=1)["mean"].mean().round(1))
    2.0
    """
    values = real_values(x, "x")
    try:
        table = NO_PRIOR.posterior().prior.posterior(None, values, None, None, None, True)
    except Refusal:
        raise ValueError("The limit on the size of a value in x is 1e300.") from None
    return BayesianBootstrap(Process(NO_PRIOR, table))


@spelt_out
def lo(time: Any, event: Any = None, **options: Unpack[EventOptions]) -> BayesianBootstrap:
    """Lo's (1993) Bayesian bootstrap for censored data. Its mean is the Kaplan–Meier curve.

    Mass past a censored last time has no location. A summary that looks there is refused, and a
    quantile that a draw does not reach is infinite in that draw.

    Parameters
    ----------
    time, event, data, entry, counts, event_value, censor_value, censored, id, missing
        As in `BetaStacy.update`.
    time_unit, unit : str, optional
        What plain numbers are in, and the unit of the results, as in `BetaStacy.update`.

    Returns
    -------
    model
        With the same ``sample``, ``sample_atoms``, ``sf`` and so on as `BetaStacy`.

    Examples
    --------
    >>> import betastacy as bs
    >>> bs.lo([1, 2, 3, 4], [1, 0, 1, 0]).sf([1, 3])
    array([0.75 , 0.375])
    """
    rows = observations(DataArguments(time, event, **options))
    return BayesianBootstrap(Process(NO_PRIOR, NO_PRIOR.posterior(None, rows)), rows.input_log)
