"""The truths under which a trial is simulated, for each arm in each stratum."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

from .._checks import number, positive
from .._data import shown
from .._models._groups import for_each
from .._models._model import Model


@dataclass(frozen=True, kw_only=True, repr=False)
class Effect:
    """A treated arm's truth, stated by its hazard over the control's. For `Trial.simulate`.

    With strata, the ratio is to the control's hazard in the same stratum.

    Parameters
    ----------
    hazard_ratio : float
    delay : float, default 0
        Until this long after a subject's enrolment, the hazard is the control's.

    Examples
    --------
    >>> import betastacy as bs
    >>> look = bs.Look(events=200, success=0.975)
    >>> arms = {"old": 150, "new": 150}
    >>> trial = bs.Trial(arms, accrual=18, looks=[look], summary=bs.hazard_ratio())
    >>> truths = {"old": bs.Exponential(median=12), "new": bs.Effect(hazard_ratio=0.55, delay=4)}
    >>> round(trial.simulate(truths, 2000, rng=1).power, 1)
    0.8
    """

    hazard_ratio: float
    delay: float = 0

    def __post_init__(self) -> None:
        ratio = positive(self.hazard_ratio, "hazard_ratio", 1e-6, 1e6)
        if not 0 <= (delay := number(self.delay, "delay")) <= 1e150:
            raise ValueError(f"delay must be finite and not negative, not {delay:g}.")
        vars(self).update(hazard_ratio=ratio, delay=delay)

    def __repr__(self) -> str:
        delay = f", delay={self.delay:g}" if self.delay else ""
        return f"Effect(hazard_ratio={self.hazard_ratio:g}{delay})"


def each_truth(
    arms: Mapping[Hashable, int], strata: Mapping[Hashable, float] | None, truths: Any
) -> list[tuple[str, Any, Effect | None]]:
    """For each stratum of each arm in turn: its name, its truth, and any effect on that."""
    by_stratum = strata and isinstance(truths, Mapping) and not truths.keys() & arms.keys()
    given = dict.fromkeys(arms, truths) if by_stratum else for_each(arms, truths, "truths")
    found: list[tuple[str, Any, Effect | None]] = []
    for k, (arm, own) in enumerate(given.items()):
        whose = f"The truth of {shown(arm)}"
        cells = for_each(strata, own, whose) if strata else {None: own}
        for place, (stratum, truth) in enumerate(cells.items()):
            name, effect = whose + f" in {shown(stratum)}" * bool(strata), None
            if isinstance(truth, Effect):
                if not k or isinstance(found[place][1], Model):
                    raise TypeError(
                        f"{name} is an Effect, which changes the control's truth. So the first "
                        "arm's must be a distribution, such as bs.Exponential(median=12)."
                    )
                truth, effect = found[place][1], truth
            if strata and isinstance(truth, Model) and truth is not truths:
                raise TypeError(f"{name} is uncertain. With strata, give a distribution.")
            found.append((name, truth, effect))
    return found
