"""Hazard ratios, wins and strata at one look, against many draws from `fit_groups`."""

import numpy as np
import pytest
from reference.montecarlo import SIGMAS, assert_cdf
from scipy import stats

import betastacy as bs
from betastacy._core import Key
from betastacy._trials._scenario import Running, start_from

HISTORY = bs.fit(stats.expon(scale=0.6).ppf(np.arange(0.5, 80) / 80))
STRONG = bs.BetaStacy(bs.Weibull(shape=2, scale=1), 50)
RATIO = bs.hazard_ratio()
DRAWS = 10_000


def observed(rng, sizes, rate=1, strata=1, grid=0):
    """Times, events, arms and strata, in order of the last two."""
    cell = np.sort(strata * np.repeat([0, 1], sizes) + rng.integers(strata, size=sum(sizes)))
    arm, stratum = np.divmod(cell, strata)
    lifetime = rng.exponential((1 + 0.4 * arm) / (rate + 2 * stratum))
    lifetime = np.ceil(lifetime / grid) * grid if grid else lifetime
    end = rng.uniform(0, 2, cell.size)
    return np.minimum(lifetime, end), lifetime <= end, arm, stratum


def look_at(data, threshold, **design):
    """How a trial ends, if its only look has these data."""
    time, event, arm, stratum = data
    strata = dict.fromkeys(range(stratum.max() + 1), 1) if stratum.any() else None
    arms, looks = dict(enumerate(np.bincount(arm))), [bs.Look(time=99, success=threshold)]
    trial = bs.Trial(arms, accrual=0, looks=looks, strata=strata, **design)
    sizes = tuple(np.bincount(arm * (stratum.max() + 1) + stratum).tolist())
    start = start_from(arms, STRONG.prior_mean, strata)._replace(
        sizes=sizes, now=98.0, entry=0 * time, time=time, status=event.view(np.uint8),
        followed=np.zeros(time.size, np.uint8),
    )  # fmt: skip
    scenario = trial._scenario(start)
    scenario = scenario._replace(enrolment=scenario.enrolment._replace(sizes=sizes))
    return scenario.endings(1, int(1e6 * threshold), Running())[0]


def benefits(data, summary, prior, size, rng):
    strata = {"strata": data[3]} if data[3].any() else {}
    draws = bs.fit_groups(*data[:3], prior=prior, **strata).sample({"s": summary}, size, rng=rng)
    return draws[1]["s"] if "ratio" in summary.name else draws[1]["s"] - draws[0]["s"]


def check_decisions(data, summary, prior, rng, better="higher"):
    values = benefits(data, summary, prior, DRAWS, rng)
    for chance in 0.1, 0.975:
        margin = np.quantile(values, 1 - chance if better == "higher" else chance)
        margin *= -1 if better == "lower" and "ratio" not in summary.name else 1
        design = {"summary": summary, "prior": prior, "better": better, "margin": margin}
        error = SIGMAS * np.sqrt(chance * (1 - chance) * (1 / 4000 + 1 / DRAWS))
        for threshold in chance - error, chance + error:
            assert look_at(data, threshold, **design)["outcome"] == (chance > threshold)


CASES = {
    "few events": ({"sizes": [20, 60], "rate": 0.15}, None),
    "unequal": ({"sizes": [25, 100]}, None),
    "ties": ({"sizes": [60, 60], "grid": 0.25}, None),
    "strong priors": ({"sizes": [30, 30]}, {0: STRONG, 1: bs.Steps([0.5], [9, 2])}),
    "history": ({"sizes": [40, 60]}, {0: HISTORY, 1: None}),
    "robust": ({"sizes": [50, 50], "rate": 1.4}, {0: bs.Mixture.robust(HISTORY), 1: None}),
    "varying precision": ({"sizes": [20, 20]}, {0: lambda t: 5 + 100 / (1 + t), 1: None}),
}


@pytest.mark.parametrize(
    ("summary", "better"),
    [(RATIO, "lower"), (bs.hazard_ratio(until=0.8), "higher"), (bs.wins(1), "higher")],
    ids=repr,
)
@pytest.mark.parametrize(("study", "prior"), CASES.values(), ids=CASES)
def test_summaries_of_two_arms(summary, better, study, prior, rng):
    check_decisions(observed(rng, **study), summary, prior, rng, better)


@pytest.mark.parametrize(
    "summary",
    [RATIO, bs.rmst(1), bs.time_lost(3), bs.survival(0.5), bs.average_hazard(1)],
    ids=repr,
)
@pytest.mark.parametrize("prior", [None, {0: STRONG, 1: 20}], ids=["default", "stated"])
def test_strata(summary, prior, rng):
    check_decisions(observed(rng, [60, 50], 0.5, strata=3), summary, prior, rng, "lower")


@pytest.mark.parametrize(
    ("summary", "study"),
    [
        (RATIO, {"sizes": [40, 60]}),
        (RATIO, {"sizes": [80, 80], "grid": 0.02}),
        (RATIO, {"sizes": [80, 80], "strata": 3}),
        (bs.wins(1), {"sizes": [100, 60]}),
        (bs.rmst(0.8), {"sizes": [150, 150], "strata": 2}),
        (bs.survival(1, given=0.3), {"sizes": [300, 300]}),
    ],
    ids=repr,
)
def test_closed_forms_are_accurate(summary, study, rng, monkeypatch):
    data = observed(rng, **study)
    values = benefits(data, summary, None, 50_000, rng)
    monkeypatch.delattr(bs.Groups, "sample")
    margins = np.quantile(values, [0.003, 0.025, 0.5, 0.975, 0.997])
    over = [
        look_at(data, 0.75, summary=summary, better="higher", margin=margin)["probability"]
        for margin in margins
    ]
    assert_cdf(values, lambda _: 1 - np.array(over), margins)


def test_with_no_one_to_compare_the_ratio_has_its_prior():
    looks = [bs.Look(time=1e-9, success=0.5)]
    trial = bs.Trial({0: 9, 1: 9}, accrual=1, looks=looks, summary=RATIO, margin=2)
    found = trial.simulate(HISTORY, 2, rng=1)._endings["probability"]
    assert found == pytest.approx(stats.norm.cdf(np.log(2) / 2))


@pytest.mark.parametrize(
    "control",
    [bs.Weibull(shape=2, scale=3), stats.lognorm(1, scale=2), bs.Discrete([1, 3], [0.4, 0.6])],
)
@pytest.mark.parametrize("delay", [0, 1.5])
def test_an_effect_raises_survival_to_a_power_after_its_delay(control, delay):
    looks, effect = [bs.Look(time=9, success=0.9)], bs.Effect(hazard_ratio=0.4, delay=delay)
    trial = bs.Trial({0: 2, 1: 20_000}, accrual=1, looks=looks, summary=RATIO)
    start = start_from(trial.arms, {0: control, 1: effect})
    _, (times,) = trial._scenario(start).compiled().events(Key(1), 1, 1)
    alive = bs.BetaStacy(control).sf

    def cdf(t):
        early = alive(np.minimum(t, delay))
        return 1 - early * (alive(t) / early) ** 0.4

    assert_cdf(times[2:], cdf, np.array([0.5, 1.2, 2, 2.9]))


def test_each_stratum_has_its_share_of_each_arm_and_its_own_truth():
    looks, strata = [bs.Look(time=9, success=0.9)], {"a": 0.7, "b": 0.3}
    trial = bs.Trial({0: 10, 1: 21}, accrual=1, looks=looks, summary=RATIO, strata=strata)
    truths = {"b": bs.Discrete([2], [1]), "a": bs.Discrete([1], [1])}
    _, (times,) = (
        trial._scenario(start_from(trial.arms, truths, strata)).compiled().events(Key(1), 1, 1)
    )
    assert times.tolist() == [1] * 7 + [2] * 3 + [1] * 15 + [2] * 6
