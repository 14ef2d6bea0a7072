"""The posterior mean and sd of S(t) and of the restricted mean, with no sampling."""

from typing import NamedTuple

from .._checks import Floats
from .._core import PosteriorTable


class Moments(NamedTuple):
    """The posterior mean and standard deviation of a summary, in the shape of its argument."""

    mean: Floats
    sd: Floats


def survival_moments(table: PosteriorTable, times: Floats) -> Moments:
    mean, sd = table.moments(times, False)
    return Moments(mean[()], sd[()])


def rmst_moments(table: PosteriorTable, horizons: Floats) -> Moments:
    """For horizons from 0 to 1e150. The data may be negative."""
    mean, sd = table.moments(horizons, True)
    return Moments(mean[()], sd[()])
