"""The notes on censoring and on the propensities: when they appear, and what they name."""

import numpy as np
import pytest
from reference.montecarlo import ALARM
from scipy import stats
from scipy.special import expit
from studies_with_designs import EXAMPLE

import betastacy as bs
from betastacy._posterior import _design_tests

CENSORING, PRODUCTS = "Censoring depends on", "miss a square or a product"


def registry(rng, n=600, p=3, lost=lambda x, g: 0, odds=lambda x: 0.6 * x[:, 0], groups=2):
    """Only the first covariate bears on the outcome."""
    x = rng.normal(size=(n, p))
    group = np.argmax(rng.gumbel(size=(n, groups)) + np.outer(odds(x), np.arange(groups) == 1), 1)
    study = EXAMPLE["observed"](x[:, 0], group, rng, followed=15 * np.exp(-lost(x, group)))
    return study | {"adjust": x}


def notes(study, fit=bs.fit_groups):
    return " ".join(fit(**study).sample(bs.rmst(2), 2, rng=1).summary().notes)


def by_cause(rng):
    """The covariate raises one cause as much as it lowers the other."""
    study = registry(rng, lost=lambda x, g: x[:, 1])
    first = rng.random(600) < expit(3 * study["adjust"][:, 1])
    study["cause"] = study.pop("event") * (2 - first)
    return study


def strata_censor(rng):
    study = registry(rng, lost=lambda x, g: 1.5 * (x[:, 0] > 0), odds=lambda x: x[:, 1] / 2)
    return study | {"strata": study["adjust"][:, 0] > 0}


def clinics_censor(rng):
    """Clinics differ in their patients, their drug and their follow-up, but independently."""
    cluster = np.arange(600) // 10
    x = rng.normal(size=(60, 3))[cluster] + 0.3 * rng.normal(size=(600, 3))
    followed = 15 * np.exp(1.5 * rng.normal(size=60))[cluster]
    return EXAMPLE["observed"](x[:, 0], cluster % 2, rng, followed) | {
        "adjust": x,
        "cluster": cluster,
    }


def categories(rng):
    study = registry(rng)
    kind = rng.choice(list("abcd"), 600, p=[0.6, 0.3, 0.05, 0.05])
    return study | {"adjust": [np.exp(study["adjust"][:, 1]), study["adjust"][:, 0], kind]}


SOUND = {
    "plain": registry,
    "three groups": lambda rng: registry(rng, groups=3),
    "censoring differs by group": lambda rng: registry(rng, lost=lambda x, g: 1.0 * g),
    "censoring depends on an idle covariate": lambda rng: registry(rng, lost=lambda x, g: x[:, 1]),
    "many columns, few censorings": lambda rng: registry(rng, p=20, lost=lambda x, g: -3),
    "weights": lambda rng: registry(rng) | {"weights": rng.lognormal(0, 0.8, 600)},
    "strata": strata_censor,
    "clusters": clinics_censor,
    "categories": categories,
    "late entry": EXAMPLE["late_clinics"],
}


@pytest.mark.parametrize("kind", SOUND)
def test_sound_studies_seldom_get_either_note(kind, rng, effort):
    said = [notes(SOUND[kind](rng)) for _ in range(100 * effort)]
    for note in CENSORING, PRODUCTS:
        assert sum(note in one for one in said) <= stats.binom.isf(ALARM, len(said), 0.02)


@pytest.mark.parametrize(
    "lost",
    [lambda x, g: x[:, 0], lambda x, g: x[:, 0] * g, lambda x, g: x[:, 0] * (2 * g - 1)],
    ids=["in both groups", "in one", "in opposite ways"],
)
def test_censoring_that_goes_with_the_risk(lost, rng):
    said = notes(registry(rng, 1500, lost=lost))
    assert said.count(f"{CENSORING} 'x0', as does the outcome") == 1
    assert "fit_cox and its compare, or --cox" in said


def test_censoring_that_goes_with_one_cause(rng):
    assert f"{CENSORING} 'x1'" in notes(by_cause(rng), bs.fit_competing)


def test_a_subjects_earlier_rows_are_not_censorings(rng):
    """No one is censored, but the weights of those at high risk change halfway."""
    study = registry(rng, lost=lambda x, g: -30)
    again = np.flatnonzero(study["adjust"][:, 0] > 0)
    subject, cut = np.r_[:600, again], np.minimum(study["time"][again] / 2, 1)
    rows = {name: column[subject] for name, column in study.items()}
    rows |= {"entry": np.zeros(subject.size), "weights": np.ones(subject.size)}
    rows["entry"][again], rows["weights"][600:] = cut, 1.01
    rows["time"][600:], rows["event"][600:] = cut, False
    assert CENSORING not in notes(rows | {"id": subject})
    assert CENSORING in notes(rows)


def test_a_huge_registry_is_told_only_of_what_matters(rng):
    def study(slope):
        def odds(x):
            return x[:, 0] / 2 + slope * x[:, 1] ** 2

        return registry(rng, 200_000, lost=lambda x, g: slope * x[:, 0], odds=odds)

    assert notes(study(0.01)) == ""
    assert all(note in notes(study(0.3)) for note in (CENSORING, PRODUCTS))


@pytest.mark.parametrize(("groups", "p"), [(2, 3), (3, 3), (2, 40)])
def test_a_missed_square_is_named(groups, p, rng):
    study = registry(rng, 1500, p, odds=lambda x: 0.6 * (x[:, 2] ** 2 - 1), groups=groups)
    assert "Add the worst as covariates: 'x2' squared." in notes(study)


def test_a_missed_product_is_named(rng):
    study = registry(rng, 1500, odds=lambda x: x[:, 0] * x[:, 1])
    assert notes(study).count("Add the worst as covariates: 'x0' times 'x1'.") == 1


def test_adding_the_square_removes_the_note_and_the_bias(rng, effort):
    def shares(case):
        rows = [EXAMPLE["step"](case, 256, rng) for _ in range(150 * effort)]
        return np.sum(rows, axis=0)[:2]

    count = 150 * effort
    covered, cautioned = shares("The propensities miss a square")
    assert covered < stats.binom.ppf(ALARM, count, 0.94) < cautioned
    covered, cautioned = shares("with the square added")
    assert covered >= stats.binom.ppf(ALARM, count, 0.94)
    assert cautioned <= stats.binom.isf(ALARM, count, 0.06)


def test_the_tests_run_once_and_only_for_a_summary(rng, monkeypatch):
    calls = []
    monkeypatch.setattr(_design_tests.DesignTests, "products", lambda _: calls.append(1) or [])
    arms = bs.fit_groups(**registry(rng, groups=3))
    draws = [arms.sample(bs.rmst(2), 2, rng=rng) for _ in range(2)]
    assert calls == []
    for one in draws:
        one.summary()
    assert calls == [1]


@pytest.mark.parametrize("event", [0, 1])
@pytest.mark.parametrize("adjust", [np.zeros(40), np.arange(40) % 3 == 0], ids=["flat", "binary"])
def test_nothing_to_test(event, adjust):
    study = {"time": 1 + np.arange(40), "event": [event] * 40, "group": np.arange(40) % 2}
    said = notes(study | {"adjust": adjust})
    assert CENSORING not in said
    assert PRODUCTS not in said
