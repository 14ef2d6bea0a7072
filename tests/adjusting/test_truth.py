"""Studies simulated from a known truth. examples/adjusting.py has them, and makes a longer run."""

import numpy as np
import pytest
from reference.montecarlo import ALARM, assert_mean
from scipy import stats
from studies_with_designs import EXAMPLE

import betastacy as bs


def estimate(study, rng):
    draws = bs.fit_groups(**study).sample({"r": bs.rmst(EXAMPLE["HORIZON"])}, 128, rng=rng)
    difference = draws.difference(1, 0)["r"]
    return difference.mean(), difference.std(ddof=1)


def unlike_clinics(rng):
    """Forty to an arm, of ten patients each. The clinic decides the risk."""
    cluster = np.arange(800) // 10
    score = 1.5 * rng.normal(size=80)[cluster]
    return EXAMPLE["observed"](score, cluster % 2, rng) | {"cluster": cluster}


CASES = {  # the data, the options of the analysis, and the truth
    "adjust": EXAMPLE["CASES"]["Confounded, 500"],
    "cluster": (unlike_clinics, {}, EXAMPLE["gain"](1.5 * EXAMPLE["SCORES"])),
    "strata": EXAMPLE["CASES"]["Four strata, 300"],
}


def assert_standard(estimates, truth):
    """In units of the posterior sd, the errors have mean 0, and a variance within 15% of 1."""
    mean, sd = np.transpose(estimates)
    z = (mean - truth) / sd
    assert_mean(z, 0, "bias", slack=0.05)
    low, high = stats.chi2.interval(1 - ALARM, z.size)
    assert 0.85 * low < z @ z < 1.15 * high


@pytest.mark.parametrize("design", CASES)
def test_errors_are_as_large_as_the_posterior_says_only_with_the_design(design, rng, effort):
    simulated, _, truth = CASES[design]
    studies = [simulated(rng) for _ in range(300 * effort)]
    assert_standard([estimate(study, rng) for study in studies], truth)
    crude = [estimate(study | {design: None}, rng) for study in studies]
    with pytest.raises(AssertionError):
        assert_standard(crude, truth)


def test_adjusting_narrows_a_randomised_trial(rng):
    ratios = []
    for _ in range(30):
        study = EXAMPLE["CASES"]["Randomised, 200"][0](rng)
        ratios.append(estimate(study, rng)[1] / estimate(study | {"adjust": None}, rng)[1])
    assert np.mean(ratios) + 3 * np.std(ratios) / np.sqrt(30) < 1
