"""The summary of recurrent events."""

from numpy.typing import ArrayLike

from .._core.mean_counts import MeanCounts
from ._functional import Functional, built_in, checked_time, for_each, stretch


@built_in(
    "Mean number of events by {t}",
    "The mean is for each subject. A subject has no events after a terminal one.",
    unit="count",
    direction=-1,
    contrast="ratio",
)
def mean_count(t: ArrayLike) -> Functional:
    """The expected number of events for each subject, up to and at `t`.

    For the result of `fit_recurrent`. If the events have a `cost`, it is the mean cumulative cost.

    Parameters
    ----------
    t : float or array_like of shape (k,)
        Within follow-up. An array gives draws of shape (size, k).

    Examples
    --------
    >>> import betastacy as bs
    >>> model = bs.fit_recurrent([2, 5, 9, 4, 8], [1, 1, 0, 1, 0], id=[1, 1, 1, 2, 2])
    >>> model.sample({"repairs": bs.mean_count([3, 6])}, 500, rng=1)["repairs"].shape
    (500, 2)
    """
    one = for_each(t, "t", "mean_count", "", lambda x, _: [stretch(checked_time(x, "t"))])
    return one._with(_estimator=MeanCounts)
