"""Studies simulated from a known truth. examples/adjusting.py has them, and makes a longer run."""

import runpy

import numpy as np
import pytest
from reference.montecarlo import assert_mean
from studies_with_designs import DATA

import betastacy as bs

EXAMPLE = runpy.run_path(str(DATA.parent / "adjusting.py"))


def estimate(study, rng):
    draws = bs.fit_groups(**study).sample({"r": bs.rmst(EXAMPLE["HORIZON"])}, 128, rng=rng)
    difference = draws.difference(1, 0)["r"]
    return difference.mean(), difference.std(ddof=1)


@pytest.mark.parametrize(
    "case", ["Confounded, 500", "Clinics of 10, 40 an arm", "Four strata, 300"]
)
def test_errors_are_as_large_as_the_posterior_says(case, rng, effort):
    """In units of the posterior sd, they have mean 0 and variance 1."""
    simulated, _, truth = EXAMPLE["CASES"][case]
    mean, sd = np.array([estimate(simulated(rng), rng) for _ in range(300 * effort)]).T
    z = (mean - truth) / sd
    assert_mean(z, 0, "bias", slack=0.05)
    assert_mean(z**2, 1, "spread", slack=0.1)


def test_adjusting_narrows_a_randomised_trial(rng):
    ratios = []
    for _ in range(30):
        study = EXAMPLE["CASES"]["Randomised, 200"][0](rng)
        ratios.append(estimate(study, rng)[1] / estimate(study | {"adjust": None}, rng)[1])
    assert np.mean(ratios) + 3 * np.std(ratios) / np.sqrt(30) < 1
