"""Matching to a target's means: against a literal version, a known truth, and bad targets."""

import json
import pickle
import runpy
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import multipliers
from reference.montecarlo import ALARM, assert_mean, assert_same_law
from scipy import optimize, special, stats
from studies_with_designs import DATA, fitted, invented, public

import betastacy as bs
from betastacy._core.weights import RandomWeights
from betastacy._posterior import _weighting

pytestmark = pytest.mark.filterwarnings("ignore::betastacy.BetaStacyWarning")

EXAMPLE = runpy.run_path(str(DATA.parent / "matching.py"))
BANK = public("rotterdam").assign(meno=lambda frame: frame["meno"] == 1)
SIZES = {"<=20": 0.3, "20-50": 0.55, ">50": 0.15}
TARGET = {"age": 60, "meno": 0.7, "size": SIZES}
SHIFTED = {"x0": 0.4, "x1": -0.3}


def bank(target=TARGET, adjust=tuple(TARGET), data=BANK, **options):
    return bs.fit("years", "died", data=data, adjust=list(adjust), target=target, **options)


def some_draws(arms, **options):
    draws = arms.sample([bs.rmst(4), bs.wins(3), bs.hazard_ratio()], 1100, rng=5, **options)
    return np.array([list(one.values()) for one in draws.values()])


def literal_tilt(x, group, weights, target):
    """exp(λ·x) in each group, by damped Newton steps."""
    x, tilt = x - list(target.values()), np.ones(len(x))
    for own in (group == k for k in np.unique(group)):
        step = np.inf
        while np.abs(step).max() > 1e-9:
            weighted = x[own].T * (weights * tilt)[own]
            step = np.linalg.solve(weighted @ x[own], weighted.sum(axis=1))
            tilt[own] *= np.exp(-x[own] @ step / max(1, np.abs(step).max()))
    return tilt


@pytest.mark.parametrize(
    ("columns", "target"),
    [
        ("", SHIFTED),
        ("", {"x0": 0.3, "x1": 0.9}),
        ("weights counts entry", SHIFTED),
        ("weights cluster counts", SHIFTED),
    ],
)
def test_against_the_literal_version(columns, target, rng, effort, monkeypatch):
    monkeypatch.setattr(bs.Adjusted, "_widening", lambda *_: 1)
    monkeypatch.setattr(multipliers, "tilt", literal_tilt)
    whole = invented(80)
    whole["adjust"][:, 0] += np.log(whole["time"]) / 2  # so that a fixed λ would show
    study = {name: whole[name] for name in ["time", "cause", "group", "adjust", *columns.split()]}
    paths = multipliers.draws(study | {"target": target}, 2, partial(rng.exponential, 3), rng)
    literal = np.array(
        [
            [(np.minimum(t, 5) @ p, p @ ((t <= 2) & (k == 2))) for t, p, k in next(paths)]
            for _ in range(1500 * effort)
        ]
    )
    arms = bs.fit_competing(**study, target=target, prior=bs.BetaStacy(bs.Exponential(mean=3), 2))
    draws = arms.sample([bs.rmst(5), bs.incidence(2, 2)], 15_000 * effort, rng=rng)
    for k, name in enumerate(draws[0]):
        first, second = draws[0][name], draws[1][name]
        assert_same_law(first, literal[:, 0, k], name)
        assert_same_law(second - first, literal[:, 1, k] - literal[:, 0, k], f"gap in {name}")


@pytest.mark.parametrize("mean", [2.5, 5, 8.5])
def test_every_draw_has_the_targets_mean(mean, rng, monkeypatch):
    """If the covariate is the lifetime itself, the mean life is known."""
    monkeypatch.setattr(bs.Adjusted, "_widening", lambda *_: 1)
    time = np.linspace(1, 9, 40)
    model = bs.fit(time, adjust={"x": time}, target={"x": mean}, prior=1e-12)
    error = time.std() / np.sqrt(40)
    assert_allclose(model.sample({"r": bs.rmst(9)}, 2000, rng=rng)["r"], mean, atol=0.1 * error)


def test_the_weights_are_those_of_a_general_optimiser():
    x = np.c_[BANK["age"] - 60, BANK["meno"] - 0.7, pd.get_dummies(BANK["size"])[[*SIZES]]]
    x = (x - [0, 0, *SIZES.values()]).astype(float)[:, :-1]
    weights = special.softmax(
        x @ optimize.root(lambda slope: special.softmax(x @ slope) @ x, np.zeros(4)).x
    )
    model, known = bank(), bs.fit("years", "died", data=BANK, weights=weights)
    assert model.effective_size == pytest.approx(1 / (weights @ weights))
    assert_allclose(model.sf([2, 5, 10]), known.sf([2, 5, 10]), rtol=1e-6)


@pytest.mark.parametrize("case", ["60 subjects", "10 covariates", "Poor overlap, 300"])
def test_intervals_cover_a_known_truth(case, rng, effort):
    results = np.array([EXAMPLE["step"](EXAMPLE["CASES"][case], rng) for _ in range(200 * effort)])
    for held in results[:, 1], results[:, 2]:
        assert stats.binom.cdf(held.sum(), held.size, 0.94) > ALARM


@pytest.mark.parametrize("shift", [0.5, 1.5])
def test_the_refits_stop_well_within_monte_carlo_error(shift, rng):
    model = EXAMPLE["matched"](100, 3, shift, 10, np.random.default_rng(1))
    study, seed = model._law.weighting, rng.integers(2**32)
    refits = study.refits._replace(start=study.refits.start._replace(tolerance=1e-6))
    converged = bs.Adjusted(model._first, study._replace(refits=refits), 0, model._input_log)
    quick, slow = (
        one.sample({"r": bs.rmst(10)}, 2000, rng=seed)["r"] for one in (model, converged)
    )
    assert_mean(quick - slow, 0, slack=0.004 * slow.std())
    assert quick.std() == pytest.approx(slow.std(), rel=0.003)


def test_threads_copies_and_files_give_the_same_bits(tmp_path, monkeypatch):
    arms = fitted("adjust", "entry", "weights", n=1100, target=SHIFTED)
    first = some_draws(arms)
    bs.save(arms, tmp_path / "arms")
    assert_array_equal(some_draws(arms, workers=3), first)
    assert_array_equal(some_draws(pickle.loads(pickle.dumps(arms))), first)
    assert_array_equal(some_draws(bs.load(tmp_path / "arms")), first)
    monkeypatch.setattr(_weighting, "RandomWeights", partial(RandomWeights, keep=0))
    assert_array_equal(some_draws(arms), first)


def test_rounded_shares_are_rescaled_once(tmp_path):
    model = bank(TARGET | {"size": dict.fromkeys(SIZES, 0.33)})
    bs.save(model, tmp_path / "model")
    first, second = (
        one.sample(bs.rmst(5), 64, rng=1).summary().to_dict()
        for one in (model, bs.load(tmp_path / "model"))
    )
    assert first == second
    assert first["groups"][0]["target"]["size = >50"] == pytest.approx(1 / 3)


def test_a_subjects_intervals_are_one_subject():
    rows = BANK.assign(id=range(len(BANK)), start=0.0)
    early, late = rows.eval("years = years / 2").assign(died=0), rows.eval("start = years / 2")
    split = bank(data=pd.concat([early, late]), entry="start", id="id")
    assert split.effective_size == pytest.approx(bank().effective_size)
    assert_allclose(split.sf([2, 5]), bank().sf([2, 5]))


def test_a_matched_study_is_compared_with_another(tmp_path):
    ours, theirs = (rows for _, rows in BANK.groupby("hormon"))
    target = {**theirs[["age", "meno"]].mean(), "size": theirs["size"].value_counts(normalize=True)}
    arms = bs.Groups(
        {"theirs": bs.fit("years", "died", data=theirs), "ours": bank(target, data=ours)}
    )
    summary = arms.sample([bs.rmst(5), bs.hazard_ratio(), bs.wins(5)], 500, rng=1).summary()
    assert f"Matched to (ours): age: {target['age']:.6g}, meno: " in str(summary)
    assert f"Effective sample size (ours): {arms['ours'].effective_size:.1f}" in str(summary)
    fields = json.loads(json.dumps(summary.to_dict(), allow_nan=False))["groups"][1]
    assert fields["target"]["age"] == target["age"]
    balance = arms.balance()
    assert set(zip(balance.group, balance.reference, strict=True)) == {("ours", "the target")}
    gap = (ours["age"].mean() - target["age"]) / ours["age"].std(ddof=0)
    assert balance.before[0] == pytest.approx(gap)
    bs.report(arms, [bs.rmst(5)], tmp_path / "report.html", size=200, rng=1)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Matched to" in page
    assert "ours - the target" in page


def test_each_group_has_the_match_that_it_has_alone():
    arms = bs.fit_groups("years", "died", "hormon", data=BANK, adjust=list(TARGET), target=TARGET)
    assert_allclose(arms.balance().after, 0, atol=1e-6)
    for label, rows in BANK.groupby("hormon"):
        assert arms[label].effective_size == pytest.approx(bank(data=rows).effective_size)


def test_redundant_covariates_are_left_out_if_the_target_agrees():
    data = BANK.assign(months=12 * BANK["age"], sex="f", one=1)
    more = {"months": 720, "sex": {"f": 1}, "one": 1}
    model = bank(TARGET | more, TARGET | more, data)
    assert model.effective_size == pytest.approx(bank().effective_size)
    assert "Left out of the matching" in str(model.sample(bs.rmst(5), 64, rng=1).summary())
    assert bank({"one": 1}, ["one"], data).effective_size == pytest.approx(len(BANK))
    with pytest.raises(ValueError, match="'age', 'months' together"):
        bank(TARGET | more | {"months": 700}, TARGET | more, data)


@pytest.mark.parametrize("gap", [0.3, 1e-3, 1e-7])
@pytest.mark.parametrize("counts", [1, 0.01])
def test_a_target_near_the_edge_has_finite_draws_and_a_note(gap, counts, rng):
    study = invented(200)
    x = study["adjust"][:, 0]
    model = bs.fit(
        study["time"],
        study["cause"] > 0,
        counts=np.full(200, counts),
        adjust={"x": x},
        target={"x": x.max() - gap},
    )
    draws = model.sample([bs.rmst(5), bs.survival(2)], 4000, rng=rng)
    assert model.effective_size < 10
    assert all(np.isfinite(values).all() for values in draws.values())
    assert "Extreme weights" in str(draws.summary())


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"age": 95}, "95 for 'age', whose range is 2. to 90"),
        ({"age": 90}, "strictly inside"),
        ({"age": np.nan}, "'age' must be a finite number"),
        ({"age": None}, "'age' must be a finite number"),
        ({"age": {60: 1}}, "differ in 'age', 'age = 60'"),
        ({"meno": 70}, "range is 0 to 1. Give a share, not a percent"),
        ({"meno": "70%"}, "'meno'"),
        ({"meno": True}, "leave out their rows"),
        ({"agee": 60}, "differ in 'agee'"),
        ({"size": 0.3}, "all its levels to shares"),
        ({"size": {"<=20": 0.5, "20-50": 0.5}}, "differ in 'size = >50'"),
        ({"size": {k: 100 * share for k, share in SIZES.items()}}, "sum to 100"),
        ({"size": SIZES | {">50": np.nan}}, "'size = >50' must be a finite number"),
        ({"size": SIZES | {"<=20": 0.45, ">50": 0}}, "0 for 'size = >50'"),
        ({"age": 80, "meno": 0.05}, "outside the data.*'age', 'meno'.* together"),
    ],
)
def test_a_bad_target_is_refused(change, words):
    with pytest.raises(ValueError, match=words):
        bank(TARGET | change)


def test_the_edge_of_the_hull_is_refused_in_the_group_that_has_it():
    x = {"a": [0, 1, 0, 1, 0, 1, 0], "b": [0, 0, 1, 1, 0, 0, 1]}
    fit = partial(bs.fit_groups, range(1, 8), group=list("ssssttt"), adjust=x)
    assert fit(target={"a": 0.49, "b": 0.49})["t"].effective_size == pytest.approx(2.08, abs=0.01)
    with pytest.raises(ValueError, match=r"in group 't', or on their edge.*'a', 'b' together"):
        fit(target={"a": 0.5, "b": 0.5})


def test_arguments_that_do_not_go_together():
    for target in None, "all", [60, 0.7]:
        with pytest.raises(ValueError, match="give a mapping of means as target"):
            bank(target)
    with pytest.raises(ValueError, match="differ in 'age', 'meno'"):
        bank({})
    with pytest.raises(TypeError, match="needs adjust"):
        bs.fit([1, 2, 3], target={"age": 2})
    with pytest.raises(ValueError, match="strata cannot be used with a mapping"):
        fitted("adjust", "strata", target=SHIFTED)
    with pytest.raises(TypeError, match="unexpected keyword argument 'adjust'"):
        bs.fit_cox("years", "died", "age", data=BANK, adjust="age")
