"""Finding the size of a trial that gives a power."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Generic

import numpy as np
from scipy.special import ndtri

from .._checks import Floats
from .._errors import require
from .._results import _render as render
from .._results._text import percent
from ._design import D, TrialDesign
from ._study import Study

# Simulates a design so many times, always with the same seed.
Simulate = Callable[[TrialDesign, int], Study]

_NEAR = 0.8, 0.9, 1.0, 1.1, 1.25  # the sizes to fit, relative to a first guess
_FAR = 0.3, 0.55, 1.6  # and those that only fill out the plot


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
        share = min(0.5, *trial._shares)
        steps = [b - a for a, b in pairwise(counts)] + [n * share for n in trial.arms.values()]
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
