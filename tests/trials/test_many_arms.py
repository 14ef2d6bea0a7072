"""More than two arms, which only the private layer takes, against `fit_groups` and a plain loop."""

import numpy as np
import plain_trials as plain
import pytest
from reference.montecarlo import SIGMAS, assert_cdf, assert_same_law
from scipy import stats

import betastacy as bs
from betastacy._core import Key
from betastacy._data import DataArguments
from betastacy._trials._design import TrialDesign
from betastacy._trials._forecast import start_at
from betastacy._trials._interim import interim_from
from betastacy._trials._scenario import Running, start_from
from betastacy._trials._study import Study

ARMS = {"control": 30, "low": 12, "mid": 45, "high": 20}
# The third arm's short lives move the pooled prior far from that of any pair without it.
MEANS = {"control": 1.0, "low": 1.2, "mid": 0.1, "high": 1.4}
HISTORY = bs.fit(stats.expon.ppf(np.arange(0.5, 40) / 40))
PRIORS = {
    "default": None,
    "pooled and strong": 20,
    "one of each": {"control": bs.Mixture.robust(HISTORY), "low": 20, "mid": HISTORY, "high": 20},
    "in Python": {"control": 20, "low": lambda t: 20 + 0 * t, "mid": None, "high": None},
}
DRAWS = 4_000


def finished(rng, **design):
    """A design, its subjects' posteriors, and a scenario whose futures all have just those data."""
    looks = [bs.Look(time=99, success=0.5)]
    trial = TrialDesign(ARMS, accrual=0, looks=looks, draws=DRAWS, **design)
    group = np.repeat(list(ARMS), list(ARMS.values()))
    lifetime, end = rng.exponential([MEANS[arm] for arm in group]), rng.uniform(0, 3, group.size)
    time, event = np.minimum(lifetime, end), lifetime <= end
    interim = interim_from(trial, DataArguments(time, event, group=group), 0 * time, 98, ~event)
    posteriors = bs.fit_groups(time, event, group, prior=trial.prior)
    return trial, posteriors, trial._scenario(start_at(interim, trial.prior))


def assert_close(found, expected, sizes):
    """Two estimates of each probability, from so many draws each."""
    pooled = np.average([found, expected], axis=0, weights=sizes)
    variance = np.maximum(pooled * (1 - pooled), 1 / min(sizes)) * sum(1 / size for size in sizes)
    assert (abs(found - expected) <= SIGMAS * np.sqrt(variance)).all(), (found, expected)


@pytest.mark.parametrize("prior", PRIORS.values(), ids=PRIORS)
@pytest.mark.parametrize(
    "design",
    [
        {"summary": bs.rmst(1)},
        {"summary": bs.time_lost(1), "better": "lower", "margin": -0.1},
        {"summary": bs.expectation(np.log1p)},
    ],
    ids=lambda design: repr(design["summary"]),
)
def test_each_arm_is_compared_with_the_control(design, prior, rng):
    trial, posteriors, scenario = finished(rng, prior=prior, **design)
    _, found = scenario.compiled().hold(Key(1), 0)
    assert_close(found, plain.chances(trial, posteriors, DRAWS, rng), [DRAWS, DRAWS])


def test_wins_are_drawn_for_each_pair(rng):
    trial, posteriors, scenario = finished(rng, summary=bs.wins(1), prior=20)
    _, found = scenario.compiled().hold(Key(1), 0)
    for arm, chance in zip(list(ARMS)[1:], found, strict=True):
        pair = {label: ARMS[label] for label in ("control", arm)}
        both = bs.Groups({label: posteriors[label] for label in pair})
        (expected,) = plain.chances(trial.replace(arms=pair), both, DRAWS, rng)
        assert_close(chance, expected, [DRAWS, DRAWS])


@pytest.mark.parametrize("summary", [bs.rmst(1), bs.survival(0.5), bs.median()], ids=repr)
def test_with_shortcuts_the_best_comparison_decides(summary, rng):
    trial, posteriors, scenario = finished(rng, summary=summary, prior=20)
    best = plain.chances(trial, posteriors, DRAWS, rng).max()
    error = SIGMAS * np.sqrt(max(best * (1 - best), 1e-3) * 2 / DRAWS)
    for threshold in best - error, best + error:
        if 0 < threshold < 1:
            looks = [bs.Look(time=99, success=threshold)._for_core(DRAWS)]
            endings = scenario._replace(looks=looks).endings(1, 1, Running())
            assert Study(trial, endings, "", "").power == (best > threshold)


def test_each_arm_has_its_own_lifetimes_and_dropout():
    truths = {arm: bs.Exponential(mean=mean) for arm, mean in MEANS.items()} | {"low": HISTORY}
    dropout = dict.fromkeys(ARMS) | {"high": bs.Exponential(mean=0.7)}
    looks = [bs.Look(time=9, success=0.9)]
    trial = TrialDesign(ARMS, accrual=2, looks=looks, summary=bs.rmst(1), dropout=dropout)
    _, times = trial._scenario(start_from(ARMS, truths)).compiled().events(Key(1), 2000, 2000)
    control, low, mid, high = np.split(times, np.cumsum(list(ARMS.values()))[:-1], axis=1)
    points = np.array([0.05, 0.3, 1, 2])
    for drawn, mean in (control, 1), (mid, 0.1), (high, 1 / (1 / 1.4 + 1 / 0.7)):
        assert_cdf(drawn.ravel(), stats.expon(scale=mean).cdf, points)
    # The subjects of one trial share a draw of G, so only one of them is taken.
    assert_cdf(low[:, 0], lambda t: 1 - HISTORY.survival_moments(t).mean, points)


def test_one_uncertain_truth_gives_every_arm_the_same_distribution():
    """With so small a precision, a draw of G is all but one atom."""
    trial = TrialDesign(ARMS, accrual=2, looks=[bs.Look(time=9, success=0.9)], summary=bs.rmst(1))
    start = start_from(ARMS, bs.BetaStacy(bs.Exponential(mean=1), 1e-12))
    _, times = trial._scenario(start).compiled().events(Key(1), 20, 20)
    assert (times == times[:, :1]).all()
    assert np.unique(times).size == 20


@pytest.mark.parametrize(
    ("first", "count"),
    [
        (bs.Look(time=1.5, success=0.95, futility=0.5), 250),
        (bs.Look(events=20, predictive=0.45, imputations=4), 100),
    ],
    ids=["bounds", "predictive"],
)
def test_trials_end_as_in_a_plain_loop(first, count, rng, effort):
    arms, means = {"a": 20, "b": 15, "c": 25}, {"a": 1.0, "b": 1.5, "c": 1.2}
    looks = [first, bs.Look(events=45, success=0.85)]
    trial = TrialDesign(arms, accrual=2, looks=looks, summary=bs.rmst(1.5), draws=400)
    lifetimes = {arm: lambda rng, n, m=mean: rng.exponential(m, n) for arm, mean in means.items()}
    subjects = (plain.recruited(trial, lifetimes, None, rng) for _ in range(count * effort))
    slow = [plain.conducted(trial, one, None, rng, 0, 400) for one in subjects]

    start = start_from(arms, {arm: bs.Exponential(mean=mean) for arm, mean in means.items()})
    endings = trial._scenario(start).endings(1000 * effort, int(rng.integers(2**63)), Running())
    for name, shares in Study(trial, endings, "", "").stops.items():
        expected = [np.mean([end[:2] == (look, name) for end in slow]) for look in (1, 2)]
        assert_close(shares, np.array(expected), [endings.size, len(slow)])
    for k, name in enumerate(["size", "events", "duration"], 2):
        assert_same_law(endings[name], np.array([end[k] for end in slow], float), name)
