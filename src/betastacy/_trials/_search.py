"""Finding a design: the threshold for a type I error, and the size for a power."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Generic

import numpy as np
from scipy.special import ndtri

from .._checks import Floats
from .._errors import require, warn
from .._results import _render as render
from .._results._text import percent
from ._design import D, TrialDesign
from ._study import Study

# Simulates a design so many times, always with the same seed.
Simulate = Callable[[TrialDesign, int], Study]

_MOST_ROUNDS = 8
_NEAR = 0.8, 0.9, 1.0, 1.1, 1.25  # the sizes to fit, relative to a first guess
_FAR = 0.3, 0.55, 1.6  # and those that only fill out the plot


@dataclass(frozen=True, eq=False, repr=False)
class ThresholdSearch(render.Printed, Generic[D]):
    """What `Trial.find_threshold` found."""

    trial: D
    threshold: float
    mcse: float
    level: float
    study: Study[D]

    def _page(self) -> render.Page:
        return self.study._page(
            f"A last threshold of {self.threshold:.10g} ± {self.mcse:.2g} holds the type I error "
            f"within {percent(self.level)}"
        )


@dataclass(frozen=True, eq=False, repr=False)
class SizeSearch(render.Printed, Generic[D]):
    """What `Trial.find_size` found."""

    trial: D
    size: int
    target: float
    study: Study[D]
    sizes: Floats
    powers: Floats
    mcse: Floats

    def to_pandas(self) -> Any:
        """The power and its Monte Carlo error at each size that was tried."""
        pandas = require("pandas", "to_pandas")
        index = pandas.Index(self.sizes.astype(int), name="size")
        return pandas.DataFrame({"power": self.powers, "mcse": self.mcse}, index=index)

    def _page(self) -> render.Page:
        found = f"{self.size:,} subjects give {percent(self.target)} {self.study._measure}"
        return self.study._page(found)


def find_threshold(
    trial: TrialDesign, simulate: Simulate, level: float, count: int
) -> ThresholdSearch:
    """A simulation finds P precisely only near its own threshold, so this takes several rounds."""
    allowed = math.floor(level * count * (1 + 1e-12))  # false successes
    if allowed < 10:
        raise ValueError(
            f"{count:,} trials are too few to find a type I error of {level:g}. Simulate at least "
            f"{math.ceil(10 / level):,}."
        )
    noise = math.ceil(math.sqrt(allowed * (1 - level)))
    best: ThresholdSearch | None = None
    threshold = trial.looks[-1].success or 0.5
    tried: set[float] = set()
    while threshold not in tried and (best is None or len(tried) < _MOST_ROUNDS):
        tried.add(threshold)
        study = simulate(_with_threshold(trial, threshold), count)
        early = round(study.stops["success"][:-1].sum() * count)
        final = study._at_last_look("probability")
        # The k-th of these is the least threshold that only k trials pass at the last look.
        ranked, spare = np.r_[np.sort(final)[::-1], 0], allowed - early
        higher, wanted, lower = ranked[np.clip(spare + noise * np.arange(-1, 2), 0, final.size)]
        successes = round(study.power * count)
        if successes <= allowed and (best is None or study.power > best.study.power):
            best = ThresholdSearch(study.trial, threshold, (higher - lower) / 2, level, study)
        if 0 <= allowed - successes <= noise / 8:
            break
        # With a predictive bound, the last threshold bears on earlier looks too.
        if (
            spare < 0
            or len(tried) > 3 * _MOST_ROUNDS
            or (successes > allowed and threshold > 1 - 1e-6)
        ):
            raise ValueError(
                f"No last threshold holds the type I error at {percent(level)}: "
                f"{percent(early / count)} of trials succeed before the last look, and "
                f"{percent(study.power)} in all with a threshold of {threshold:.10g}. Raise the "
                "earlier thresholds, and check that the truth has no benefit."
            )
        threshold = _next_threshold(threshold, float(wanted), successes > allowed, trial, tried)
    assert best is not None
    _check_no_benefit(best.study)
    if (clear := _clear_of_ties(best.study)) > best.threshold:
        study = simulate(_with_threshold(trial, clear), count)
        return ThresholdSearch(study.trial, clear, best.mcse, level, study)
    return best


def _check_no_benefit(study: Study) -> None:
    """With a benefit of just the margin, P averages a half. A predictive stop may have no P."""
    low, high = (np.nan_to_num(study._endings["probability"], nan=p).mean() for p in (0, 1))
    if low > 0.65 or high < 0.35:
        warn(
            f"P averages {low if low > 0.65 else high:.2f} in these trials, where a true benefit "
            "of just the margin gives about 0.5. Unless the prior is the cause, this truth is not "
            "at the margin, and the threshold does not hold the type I error at that level."
        )


def _clear_of_ties(study: Study) -> float:
    """The last threshold, or a higher one if many trials have just that probability.

    That happens if the summary depends on a count, as S(t) does when no one is censored before t.
    Only Monte Carlo noise then separates those trials, and a precise analysis might pass them all.
    """
    look: dict[str, float] = study.trial.looks[-1]._for_core(study.trial.draws)
    threshold = look["success"]
    noise = math.sqrt(threshold * (1 - threshold) / look["draws"])
    final = study._at_last_look("probability")
    near, around = (np.count_nonzero(abs(final - threshold) < k * noise) for k in (1.5, 4.5))
    # With no ties, the inner band would hold half as many trials as the rest of the outer one.
    if near - 3 * math.sqrt(near) <= 0.75 * (around - near):
        return threshold
    return _rounded_up(max(1 - threshold - 4 * noise, (1 - threshold) / 4))


def _with_threshold(trial: D, threshold: float) -> D:
    return trial.replace(looks=[*trial.looks[:-1], replace(trial.looks[-1], success=threshold)])


def _next_threshold(
    threshold: float, wanted: float, too_low: bool, trial: TrialDesign, tried: set[float]
) -> float:
    """A round number near `wanted`. If `threshold` is too low, it is a higher and untried one."""
    gap = min(max(1 - wanted, (1 - threshold) / 10), 1 - (trial.looks[-1].futility or 0.001))
    while True:
        result = _rounded_up(gap)
        if not too_low or (result > threshold and result not in tried):
            return result
        gap *= 0.98


def _rounded_up(gap: float) -> float:
    """The threshold 1 − gap, with the gap rounded down to three significant digits."""
    digits = 2 - math.floor(math.log10(gap))
    return float(round(1 - math.floor(gap * 10**digits + 1e-6) / 10**digits, digits))


def find_size(
    trial: TrialDesign, simulate: Simulate, target: float, count: int, most: int
) -> SizeSearch:
    """Bracket the size roughly, then fit a line to the probit of power against √size near it."""
    scale = _Scale(trial, most)
    guess = _bracketed(scale, lambda one: simulate(one, min(count, max(count // 8, 400))), target)
    studies: dict[int, Study] = {}

    def at(size: float) -> tuple[int, Study]:
        design = scale.at(size)
        if design.size not in studies:
            studies[design.size] = simulate(design, count)
        return design.size, studies[design.size]

    near = dict(at(guess * factor) for factor in _NEAR)
    if len(near) > 2:
        powers = np.clip([one.power for one in near.values()], 0.5 / count, 1 - 0.5 / count)
        slope, intercept = np.polyfit(np.sqrt(list(near)), ndtri(powers), 1)
        if slope > 0:
            root = max((ndtri(target) - intercept) / slope, 0)
            guess = float(np.clip(root**2, 0.7 * guess, 1.4 * guess))
    size, study = at(guess)
    while study.power + 2 * study.mcse["power"] < target:
        if size >= scale.most:
            raise _out_of_reach(study, target)
        size, study = at(size * 1.03 + 1)
    for factor in _FAR:
        at(size * factor)
    rows = [(n, one.power, one.mcse["power"]) for n, one in sorted(studies.items())]
    return SizeSearch(study.trial, size, target, study, *np.array(rows).T)


class _Scale:
    """A design at other sizes, with the same allocation and the same share of events at looks."""

    def __init__(self, trial: TrialDesign, most: int) -> None:
        self.trial = trial
        counts = [0, *(look.events for look in trial.looks if look.events)]
        steps = [b - a for a, b in pairwise(counts)] + [size / 2 for size in trial.arms.values()]
        self.least = math.ceil(trial.size / min(steps))  # so that no two looks have equal events
        self.most = max(most, self.least)

    def at(self, size: float) -> TrialDesign:
        trial, factor = self.trial, min(max(size, self.least), self.most) / self.trial.size
        blocks = math.gcd(*trial.arms.values())
        if trial.size <= 10 * blocks:  # a simple ratio is kept exactly
            factor = math.ceil(factor * blocks - 1e-9) / blocks
        arms = {arm: math.ceil(n * factor - 1e-9) for arm, n in trial.arms.items()}
        factor = sum(arms.values()) / trial.size
        looks = [
            replace(look, events=look.events and math.ceil(look.events * factor - 1e-9))
            for look in trial.looks
        ]
        return trial.replace(arms=arms, looks=looks)


def _bracketed(scale: _Scale, simulate: Callable[[TrialDesign], Study], target: float) -> float:
    def enough(size: float) -> bool:
        study = simulate(scale.at(size))
        if size >= scale.most and study.power + 3 * study.mcse["power"] < target:
            raise _out_of_reach(study, target)
        return study.power >= target or size >= scale.most

    low = high = float(min(scale.trial.size, scale.most))
    if enough(high):
        while (low := high / 2) > scale.least and enough(low):
            high = low
    else:
        while not enough(high := min(2 * low, scale.most)):
            low = high
    for _ in range(3):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if enough(middle) else (middle, high)
    return math.sqrt(low * high)


def _out_of_reach(study: Study, target: float) -> ValueError:
    power = study._overall["power"].as_share()
    return ValueError(
        f"{study.trial.size:,} subjects give only {power} {study._measure}, short of "
        f"{percent(target)}. Raise most, or check that the truth has a benefit over the margin. If "
        "the truth is uncertain, no size does better than the chance of such a benefit."
    )
