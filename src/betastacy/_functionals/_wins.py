"""The one summary that belongs to a pair of groups."""

from numpy.typing import ArrayLike

from .._core.wins import WinCounter
from .._posterior._windows import outlasting
from ._functional import Assignment, Functional, built_in, checked_time, for_each, stretch


@built_in(
    "Chance of a win by {tau}",
    "A subject wins against one of the other group who has the event first.",
    unit="probability",
    direction=1,
    contrast="ratio",
)
def wins(tau: ArrayLike) -> Functional:
    """The chance that a group's member outlives one of the other group, who fails by `tau`.

    For two groups. The difference between their wins is the net benefit, and the ratio is the win
    ratio. A pair that fails at the same time, or that both survive to `tau`, is a tie.

    Parameters
    ----------
    tau : float or array_like of shape (k,)
        The horizon. An array gives draws of shape (size, k).

    Examples
    --------
    >>> import betastacy as bs
    >>> arms = bs.fit_groups("years", "died", "arm", data=bs.load_pbc())
    >>> joint = arms.sample({"wins": bs.wins(10)}, 2000, rng=1)
    >>> win_ratio = joint.ratio("D-penicillamine", "placebo")["wins"]
    >>> print(0.9 < win_ratio.mean() < 1)
    True
    """
    one = for_each(tau, "tau", "wins", "", lambda x, _: [stretch(checked_time(x, "tau"))])
    return one._with(_estimator=_estimator, _pairwise=True)


def _estimator(groups: list[Assignment]) -> WinCounter:
    windows, known = groups[0].windows, [one.jumps for one in groups if one.jumps]
    later = outlasting(known, windows) if windows.pooled.any() else None
    return WinCounter(groups, windows.ends, later)
