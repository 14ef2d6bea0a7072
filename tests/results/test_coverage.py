"""A small part of the studies in examples/: what a user concludes from a known truth."""

import runpy
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

EXAMPLES = Path(__file__).parents[2] / "examples"
STUDY, BORROWING = (
    runpy.run_path(str(EXAMPLES / name)) for name in ("coverage.py", "borrowing.py")
)


def assert_at_most(shares, bound, trials):
    """Each share may pass the bound by its Monte Carlo error, at 1e-3 for all of them together."""
    assert np.max(shares) <= stats.binom.isf(1e-3 / np.size(shares), trials, bound) / trials


@pytest.mark.parametrize(("sizes", "risk"), [((50, 150), 0.02), ((20, 20), 0.1), ((200, 200), 0.5)])
def test_like_arms_are_seldom_found_to_differ(sizes, risk, rng, effort):
    step, trials = partial(STUDY["like_arms"], sizes, risk), 200 * effort
    wrong, warned, silent = STUDY["rates"](step, trials, rng, 1).reshape(2, -1, 3).T
    assert_at_most(wrong[-1], 0.08, trials)
    assert_at_most(silent, 0.06, trials)
    # Few events are starred from the first horizon on, and many are not at the last.
    assert_at_most(1 - warned[0] if risk < 0.5 else warned[-1], 0.005, trials)


@pytest.mark.parametrize(
    "scenario",
    [
        (100, 0.02, "wear-out", "complete"),
        (20, 0.5, "cured", "tied"),
        (100, 0.9, "falling", "delayed"),
        (100, 0.5, "flat", "competing"),
    ],
    ids=str,
)
def test_a_wrong_interval_is_seldom_silent(scenario, rng, effort):
    cells = STUDY["cells"](STUDY["Scenario"](*scenario), 60 * effort, rng)
    assert_at_most([silent for _, _, silent in cells.values()], 0.08, 60 * effort)
    if scenario[:2] == (100, 0.5):  # a star on everything would pass too
        for summary in "RMST, late", "survival, late", "wins":
            assert_at_most(cells["difference", summary][1], 0.005, 60 * effort)


@pytest.mark.parametrize("case", ["agree", "hazard ratio 2", "hazards cross"])
def test_robust_borrowing_gains_or_lets_go(case, rng, effort):
    results = BORROWING["study"](BORROWING["TRUTHS"][case], 60 * effort, rng)
    for name in "robust prior", "robust patients":
        *covered, error, _ = results[name]
        assert_at_most(1 - np.array(covered), 0.1, 60 * effort)
        if case == "agree":
            assert error < 0.8
