"""What each built-in functional says of itself agrees with its draws."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import betastacy as bs
from betastacy._functionals._functional import BUILT_IN

# Each takes the length of the unit of time.
EXAMPLES = {
    "average_hazard": lambda unit: bs.average_hazard(4 * unit),
    "hazard_ratio": lambda unit: bs.hazard_ratio(until=4 * unit),
    "incidence": lambda unit: bs.incidence(4 * unit, 1),
    "mean": lambda unit: bs.mean(),
    "median": lambda unit: bs.median(),
    "moment": lambda unit: bs.moment(2),
    "quantile": lambda unit: bs.quantile(0.7),
    "residual_life": lambda unit: bs.residual_life(unit),
    "rmst": lambda unit: bs.rmst(4 * unit),
    "survival": lambda unit: bs.survival(4 * unit),
    "time_lost": lambda unit: bs.time_lost(4 * unit),
    "variance": lambda unit: bs.variance(),
    "wins": lambda unit: bs.wins(4 * unit),
}
UNITS = {0: "probability", 1: "time", -1: "rate"}  # by the power of time that they scale with
TIMES = -4 * np.log((np.arange(200) + 0.5) / 200)
CAUSES = 1 + np.arange(200) % 2
SHARES = {1: 0.5, 2: 0.5}

each = pytest.mark.parametrize("name", EXAMPLES)


def draws_of(functional, times, unit=1):
    """For a group with these times, beside one that has the usual times in that unit."""
    prior = bs.BetaStacy(bs.Exponential(mean=4 * unit), 0.01)
    groups = {"other": TIMES * unit, "own": times}
    models = {k: bs.fit_competing(t, CAUSES, prior=prior, shares=SHARES) for k, t in groups.items()}
    return bs.Groups(models).sample({"x": functional}, 4000, rng=1)["own"]["x"]


def typical(functional, times, unit=1):
    return np.median(draws_of(functional, times, unit))


def test_every_built_in_has_an_example():
    assert EXAMPLES.keys() == BUILT_IN.keys() - {"mean_count"}  # which is of no survival curve


@each
def test_the_unit_says_how_it_scales_with_time(name):
    before, after = (typical(EXAMPLES[name](unit), TIMES * unit, unit) for unit in (1, 10))
    power = round(math.log10(after / before), 1)
    unit = EXAMPLES[name](1)._description.unit
    assert {"relative": "probability"}.get(unit, unit) == UNITS.get(power, "other")


@each
def test_the_direction_says_what_later_events_do(name):
    functional = EXAMPLES[name](1)
    # One delay spreads the times out, and the other draws them together.
    delays = 2 * TIMES, np.where(TIMES > 1, np.maximum(TIMES, 6), TIMES)
    signs = {np.sign(typical(functional, later) - typical(functional, TIMES)) for later in delays}
    direction = functional._description.direction
    assert signs == ({direction} if direction else {-1, 1})


@each
def test_it_looks_as_far_as_its_horizon_and_no_further(name):
    functional = EXAMPLES[name](1)
    horizon, usual = functional._horizon, typical(functional, TIMES)

    def delayed_past(time):
        return typical(functional, np.where(time < TIMES, TIMES + 10, TIMES))

    assert_allclose(delayed_past(horizon), usual, rtol=0.01)
    assert abs(delayed_past(min(horizon, 4) / 2) / usual - 1) > 0.05


@each
def test_no_draw_is_over_the_largest_value(name):
    functional = EXAMPLES[name](1)
    most = max(draws_of(functional, TIMES * factor).max() for factor in (0.1, 1, 10))
    assert most <= functional._largest * (1 + 1e-12)
    if math.isfinite(functional._largest):  # and the bound is not far too high
        assert most > 0.5 * functional._largest
