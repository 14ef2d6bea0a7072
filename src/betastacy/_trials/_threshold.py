"""Finding the thresholds for success that hold a type I error."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Generic

import numpy as np

from .._errors import warn
from .._results import _render as render
from .._results._text import percent
from ._design import D, TrialDesign
from ._look import Look
from ._study import Study

# Simulates a design, always with the same seed. If a look is named, no trial goes on from it.
Simulate = Callable[[TrialDesign, int | None], Study]

_MOST_ROUNDS = 8
_MEASURABLE = 20  # false successes at a look
_LEAST_ERROR = 1e-6  # a look takes too few draws to see a smaller tail


@dataclass(frozen=True, eq=False, repr=False)
class ThresholdSearch(render.Printed, Generic[D]):
    """What `Trial.find_threshold` found."""

    trial: D
    threshold: float
    mcse: float
    level: float
    study: Study[D]
    spending: tuple[float, ...] = ()
    mcses: tuple[float, ...] = ()
    binding: bool = True

    @property
    def thresholds(self) -> tuple[float | None, ...]:
        """The bound for success at each look."""
        return tuple(look.success for look in self.trial.looks)

    def _page(self) -> render.Page:
        page = self.study._page(
            f"A last threshold of {self.threshold:.10g} ± {self.mcse:.2g} holds the "
            f"{self.study._measure} within {percent(self.level)}",
            *["Futility is not binding, so these trials ignore it"] * (not self.binding),
        )
        idle = set(self.study.trial._notes()) - set(self.trial._notes())  # without its futility
        page = page._replace(notes=[note for note in page.notes if note not in idle])
        if not self.spending:
            return page
        lines = [
            [
                str(k),
                f"{error:.3g}",
                f"{bound:.10g}" if bound else "none",
                f"{mcse:.2g}" if mcse else "",
            ]
            for k, (error, bound, mcse) in enumerate(
                zip(self.spending, self.thresholds, self.mcses, strict=True), 1
            )
        ]
        steps = np.diff(self.spending, prepend=0)[:-1] * self.study.trials
        small = ", ".join(map(str, np.flatnonzero((steps > 0) & (steps < _MEASURABLE)) + 1))
        notes = [
            f"{self.study.trials:,} trials are too few to measure the error at look {small}. There "
            "the threshold takes P to be uniform, as it is in a large trial with a weak prior."
        ] * bool(small)
        spent = render.Section(["look", "error allowed so far", "threshold", "±"], lines)
        return render.Page(page.facts, [spent, *page.sections], [*notes, *page.notes])


def find_threshold(
    trial: TrialDesign,
    simulate: Simulate,
    level: float,
    count: int,
    spending: tuple[float, ...],
    binding: bool,
) -> ThresholdSearch:
    """With `spending`, each look's in turn, given those before it. Otherwise only the last."""
    if level * count * (1 + 1e-12) < 10:
        raise ValueError(
            f"{count:,} trials are too few to find a type I error of {level:g}. Simulate at least "
            f"{math.ceil(10 / level):,}."
        )
    design, last, mcses = trial, len(trial.looks) - 1, []
    if not binding:
        design = trial.replace(
            looks=[replace(look, futility=None, predictive=None) for look in trial.looks]
        )
    if spending and any(look.predictive for look in design.looks):
        raise ValueError(
            "With spending, a predictive bound cannot be binding, since it depends on the later "
            "thresholds. Pass binding=False."
        )
    for k, step in enumerate(np.diff(spending, prepend=0).tolist()):
        # Bonferroni's bound over the arms, and over this look and those before it.
        gap = max(step / max(len(trial.arms) - 1, 1), _LEAST_ERROR)
        design, mcse = _with_threshold(design, k, _rounded_up(gap) if step else None), 0.0
        if k < last and step * count >= _MEASURABLE:
            study, mcse = _search(design, k, simulate, spending[k], count)
            design = study.trial
        mcses.append(mcse)
    study, mcse = _search(design, last, simulate, level, count)
    _check_no_benefit(study)
    pairs = zip(trial.looks, study.trial.looks, strict=True)
    found = trial.replace(looks=[replace(own, success=new.success) for own, new in pairs])
    threshold, each = study.trial.looks[-1].success, (*mcses[:-1], mcse) if spending else ()
    return ThresholdSearch(found, threshold, mcse, level, study, spending, each, binding)


def _search(
    trial: TrialDesign, index: int, simulate: Simulate, level: float, count: int
) -> tuple[Study[Any], float]:
    """The study at the threshold that holds the error up to a look, and that threshold's error.

    A simulation finds P precisely only near its own threshold, so this takes several rounds.
    """
    allowed = math.floor(level * count * (1 + 1e-12))  # false successes
    look, until = trial.looks[index], index if index < len(trial.looks) - 1 else None
    noise = math.ceil(math.sqrt(allowed * (1 - level)))
    best: tuple[int, Study, float] | None = None
    threshold = look.success or 0.5
    tried: set[float] = set()
    while threshold not in tried and (best is None or len(tried) < _MOST_ROUNDS):
        tried.add(threshold)
        study = simulate(_with_threshold(trial, index, threshold), until)
        early = round(study.stops["success"][:index].sum() * count)
        final = study._at_look(index, "probability")
        # The k-th of these is the least threshold that only k trials pass at this look.
        ranked, spare = np.r_[np.sort(final)[::-1], 0], allowed - early
        higher, wanted, lower = ranked[np.clip(spare + noise * np.arange(-1, 2), 0, final.size)]
        successes = early + round(study.stops["success"][index] * count)
        if successes <= allowed and (best is None or successes > best[0]):
            best = successes, study, float(higher - lower) / 2
        if 0 <= allowed - successes <= noise / 8:
            break
        # With a predictive bound, the last threshold bears on earlier looks too.
        if (
            spare < 0
            or len(tried) > 3 * _MOST_ROUNDS
            or (successes > allowed and threshold > 1 - 1e-6)
        ):
            which = "last threshold" if until is None else f"threshold at look {index + 1}"
            raise ValueError(
                f"No {which} holds the type I error at {percent(level)}: "
                f"{percent(early / count)} of trials succeed before "
                f"{'the last' if until is None else 'that'} look, and {percent(successes / count)} "
                f"in all with a threshold of {threshold:.10g}. Raise the earlier thresholds, and "
                "check that the truth has no benefit."
            )
        threshold = _next_threshold(threshold, float(wanted), successes > allowed, look, tried)
    assert best is not None
    _, study, mcse = best
    if clear := _clear_of_ties(study, index):
        study = simulate(_with_threshold(trial, index, clear), until)
    return study, mcse


def _check_no_benefit(study: Study) -> None:
    """With a benefit of just the margin, P averages a half. A predictive stop may have no P.

    The highest of k arms' averages less than k / (k + 1). A look with a margin other than the last
    look's tells nothing.
    """
    nulls = [
        one if one.goal is not None or one.margin != one.summary._relative else None
        for one in study.trial._benefits
    ]
    alike = np.array([one == nulls[-1] for one in nulls])[study._endings["look"].astype(int)]
    chances = np.where(alike, study._endings["probability"], np.nan)
    low, high = (np.nan_to_num(chances, nan=p).mean() for p in (0, 1))
    most = 1.15 - 1 / (len(study.dropped) + 1)
    if low > most or high < 0.35:
        warn(
            f"P averages {low if low > most else high:.2f} in these trials, where a true benefit "
            "of just the margin gives about 0.5. Unless the prior is the cause, this truth is not "
            "at the margin, and the threshold does not hold the type I error at that level."
        )


def _clear_of_ties(study: Study, index: int) -> float | None:
    """A higher threshold for a look, if many trials have just the probability of its own.

    That happens if the summary depends on a count, as S(t) does when no one is censored before t.
    Only Monte Carlo noise then separates those trials, and a precise analysis might pass them all.
    """
    look: dict[str, float] = study.trial.looks[index]._for_core(study.trial.draws)
    threshold = look["success"]
    noise = math.sqrt(threshold * (1 - threshold) / look["draws"])
    final = study._at_look(index, "probability")
    near, around = (np.count_nonzero(abs(final - threshold) < k * noise) for k in (1.5, 4.5))
    # With no ties, the inner band would hold half as many trials as the rest of the outer one.
    if near - 3 * math.sqrt(near) <= 0.75 * (around - near):
        return None
    return _rounded_up(max(1 - threshold - 4 * noise, (1 - threshold) / 4))


def _with_threshold(trial: D, index: int, threshold: float | None) -> D:
    looks = list(trial.looks)
    looks[index] = replace(looks[index], success=threshold)
    return trial.replace(looks=looks)


def _next_threshold(
    threshold: float, wanted: float, too_low: bool, look: Look, tried: set[float]
) -> float:
    """A round number near `wanted`. If `threshold` is too low, it is a higher and untried one."""
    gap = min(max(1 - wanted, (1 - threshold) / 10), 1 - (look.futility or 0.001))
    while True:
        result = _rounded_up(gap)
        if not too_low or (result > threshold and result not in tried):
            return result
        gap *= 0.98


def _rounded_up(gap: float) -> float:
    """The threshold 1 − gap, with the gap rounded down to three significant digits."""
    digits = 2 - math.floor(math.log10(gap))
    return float(round(1 - math.floor(gap * 10**digits + 1e-6) / 10**digits, digits))
