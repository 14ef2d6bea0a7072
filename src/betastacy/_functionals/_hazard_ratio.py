"""The hazard ratio between groups."""

import math

from numpy.typing import ArrayLike

from .._core import TermKind
from .._core.hazard_ratios import HazardRatios
from .._posterior._hazard_equation import hazard_equation
from .._posterior._shared_risk import Compared, SharedRisk
from ._functional import Assignment, Functional, Term, built_in, checked_time, for_each, named_cause


@built_in(
    "Hazard ratio",
    "The hazard ratio is Cox's: the rate of events in those at risk, over the other group's.",
    unit="relative",
    direction=-1,
    contrast="ratio",
)
def hazard_ratio(*, until: ArrayLike | None = None, cause: int | str | None = None) -> Functional:
    """Cox's hazard ratio between two or more groups, with Efron's ties.

    It is found from the groups' drawn curves, so their priors and any borrowed subjects count. If
    the hazards are not proportional, it is an average over follow-up. Each group's draws are its
    hazard over the first group's. Compare any two by ``ratio``, which is all that a summary shows.

    Parameters
    ----------
    until : float or array_like of shape (k,), optional
        Leave out later events. It never looks past the last time at which two groups have subjects
        at risk. An array gives draws of shape (size, k).
    cause : int or str, optional
        With competing risks, compare the hazards of this cause alone.

    Examples
    --------
    >>> import betastacy as bs
    >>> arms = bs.fit_groups("years", "died", "arm", data=bs.load_pbc())
    >>> joint = arms.sample({"hr": bs.hazard_ratio(), "rmst": bs.rmst(10)}, 2000, rng=1)
    >>> print(joint.ratio("D-penicillamine", "placebo")["hr"].mean().round(1))
    1.1
    """
    code, named = (0, "") if cause is None else named_cause(cause)

    def terms(x: float, origin: float) -> list[Term]:
        if not checked_time(x, "until"):
            raise ValueError("until must be over 0, or there is no time to compare the hazards in.")
        return [Term(TermKind.POWER, code, x, origin, 0.0)]

    if until is None:
        whole = Term(TermKind.POWER, code, math.inf, -math.inf, 0.0)
        one = Functional(f"hazard_ratio({named[2:]})" if named else "hazard_ratio", (whole,))
    else:
        one = for_each(until, "until", "hazard_ratio", named, terms)
        one = one._with(name=one.name.replace("(", "(until=", 1))
    return one._with(_estimator=_estimator)


def _estimator(groups: list[Assignment]) -> HazardRatios:
    strata, equations = [one.exposures() for one in groups], []
    for terms in zip(*(one.terms for one in groups), strict=True):
        causes = tuple(term.cause for term in terms)
        compared = zip((one.label for one in groups), map(Compared, strata, causes), strict=True)
        risk = SharedRisk(dict(compared), terms[0].time)
        equations.append(hazard_equation(risk, causes, groups[0].windows))
    columns = tuple(column for one in groups for column in one.columns)
    return HazardRatios(columns, tuple(term.time for term in groups[0].terms), equations)
