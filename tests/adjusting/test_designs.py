"""What a user is told of a design: its facts, its notes, its balance and its refusals."""

import json
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import multipliers
from studies_with_designs import DATA, fitted, invented, public

import betastacy as bs
from betastacy._cli import main

N = 200
STUDY = invented(N)
GROUP, X, ROW = STUDY["group"], STUDY["adjust"], np.arange(N)
RARE = np.where((GROUP == 0) & (ROW < 40), "rare", "usual")  # and none of them in group 1


def summary(group=GROUP, **options):
    arms = bs.fit_groups(STUDY["time"], STUDY["cause"] > 0, group, **options)
    return arms.sample(bs.rmst(3), 200, rng=1).summary()


def spoilt(values, value):
    values = np.array(values, float)
    values[3] = value
    return values


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"adjust": {"copy": GROUP, "x": X[:, 0]}}, "separated by 'copy', so that 200"),
        ({"adjust": X, "group": X[:, 1] > 0, "target": "overlap"}, "separated by 'x1'"),
        ({"adjust": {"k": RARE}}, "by 'k = rare'.* like them in 1.*target='overlap'"),
        ({"adjust": X, "strata": RARE}, "separated by 'stratum = rare'"),
        ({"adjust": np.random.default_rng(0).normal(size=(N, 150))}, "separated by"),
        ({"adjust": {"x": spoilt(X[:, 0], np.nan)}}, "'x'. is missing in 1 row: position 3"),
        ({"adjust": {"x": spoilt(X[:, 0], np.inf)}}, "'x'. is not finite"),
        ({"adjust": {"x": [*map(str, ROW[1:]), "high"]}}, "holds numbers, but also 'high'"),
        ({"adjust": X, "weights": 1e-20 + GROUP}, "group 0 has 9e-21 of all the weight"),
        ({"adjust": []}, "adjust has 0 columns"),
        ({"adjust": X, "group": 0 * GROUP}, "needs two or more"),
        ({"adjust": X, "target": "treated"}, r"'overlap' or one of the groups \(0, 1\)"),
        ({"adjust": X, "group": np.where(GROUP, "all", "b"), "target": "all"}, "could also mean"),
        ({"strata": spoilt(GROUP, np.nan)}, "strata is missing in 1 row"),
        ({"cluster": spoilt(ROW, np.nan)}, "cluster is missing in 1 row"),
        ({"cluster": GROUP}, "only one cluster in group 0"),
        ({"weights": spoilt(ROW, -1)}, "weights is negative in 1 row"),
        ({"weights": GROUP}, "no row with a weight over 0 in group 0"),
        (
            {"weights": ROW, "cluster": ROW, "adjust": X, "prior": bs.fit([1, 2])},
            "With weights, cluster and adjust, prior must be one BetaStacy that has seen no data",
        ),
        (
            {"weights": ROW, "prior": bs.BetaStacy(bs.Exponential(mean=2), lambda t: 1 + t)},
            "With weights, the prior's precision must be one number",
        ),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        summary(**options)


def test_what_a_weighted_model_cannot_do_is_refused_by_name():
    model = bs.fit([1, 2, 3], weights=[1, 2, 3])
    for call, message in [
        (lambda: model.update([1]), "with weights cannot be updated"),
        (lambda: bs.fit([1], prior=model), "with weights cannot be a prior"),
        (lambda: model.rmst_moments(2), "no closed form"),
        (lambda: model.incidence(2, 1), "needs competing risks"),
        (lambda: summary(target="all"), "it needs adjust"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            call()


def test_the_outcome_is_no_covariate():
    frame = public("colon")
    with pytest.raises(ValueError, match=r"adjust \(column 'died'\) is the outcome"):
        bs.fit_groups("days", "died", "arm", data=frame, adjust=frame[["node4", "died"]])


@pytest.mark.parametrize("argument", ["adjust", "strata"])
def test_a_covariate_that_changes_within_a_subject_warns(argument):
    rows = {"entry": ROW % 2, "id": ROW // 2, "group": ROW // 2 % 2}
    time = np.where(ROW % 2, 1 + STUDY["time"], 1)
    bs.fit_groups(time, ROW % 2, **rows, **{argument: {"stage": ROW // 2 % 3}})
    with pytest.warns(bs.BetaStacyWarning, match="rows differ in 'stage'"):
        bs.fit_groups(time, ROW % 2, **rows, **{argument: {"stage": ROW % 3}})


def test_ways_to_give_the_covariates():
    frame = pd.DataFrame({"t": STUDY["time"], "g": GROUP, "x0": X[:, 0], "x1": X[:, 1]})
    ways = X, ["x0", "x1"], frame.columns[2:], frame[["x0", "x1"]], {"x0": "x0", "x1": X[:, 1]}
    tables = {repr(bs.fit_groups("t", group="g", data=frame, adjust=x).balance()) for x in ways}
    assert len(tables) == 1


@pytest.mark.parametrize(
    ("options", "note"),
    [
        ({"adjust": {"a": X[:, 0], "b": 1 - X[:, 0], "c": 0 * ROW}}, "covariates: 'b', 'c'."),
        ({"adjust": X, "group": X[:, 0] + 0.3 * np.cos(ROW) > 0}, "Poor overlap"),
        ({"adjust": X, "group": X[:, 0] ** 2 + np.cos(ROW) > 1}, "covariates: 'x0' squared"),
        (
            {"adjust": {"x": spoilt(X[:, 0], -900)}},
            "such as -900, hold most of the variance of 'x'",
        ),
        ({"weights": spoilt(1 + 0 * ROW, 30)}, "Extreme weights: one subject has 22"),
        ({"adjust": {"site": ROW % 7}}, "'site' enters linearly, and has only 7 whole values"),
        ({"cluster": ROW % 20}, "Few clusters: 20"),
        ({"adjust": np.cos(np.outer(ROW, range(1, 21)))}, "Many covariates: 20,"),
        ({"strata": ROW // 4}, "Small strata: a typical one has 1 of"),
    ],
)
def test_notes(options, note):
    result = summary(**options)
    assert note in " ".join(result.notes)
    assert np.isfinite([(row.mean, row.sd) for row in result.rows]).all()


def test_a_sound_design_has_no_notes():
    assert summary(adjust=X, strata=STUDY["strata"], cluster=STUDY["cluster"]).notes == ()


def test_very_few_clusters_warn_even_if_tiny_ones_pad_their_number():
    with pytest.warns(bs.BetaStacyWarning, match="Few clusters: 24, worth 5 of equal size"):
        bs.fit(STUDY["time"], cluster=np.where(ROW < 20, ROW + 4, ROW % 4))


def test_six_clusters_need_only_a_note():
    notes = bs.fit(STUDY["time"][:180], cluster=ROW[:180] % 6).sample(bs.rmst(3), 9).summary().notes
    assert "Few clusters: 6. Intervals are widened 1.55 times." in notes


def test_tiny_counts_are_still_subjects():
    model = bs.fit(
        [1, 2], weights=[1, 2], counts=[1e-9, 1e-9], prior=bs.BetaStacy(bs.Exponential(mean=2))
    )
    assert "n = 2e-09" in repr(model)
    assert "Effective sample size: 0.0" in str(model.sample(bs.median(), 10, rng=1).summary())


def test_redundant_columns_and_units_change_nothing():
    plain = summary(adjust=X)
    padded = summary(adjust=np.c_[1e-9 * X[:, 0], 1e12 * X[:, 1] + 1e13, X.sum(1), 0 * ROW])
    assert_allclose(*([row.mean for row in one.rows] for one in (plain, padded)), rtol=1e-5)


@pytest.mark.parametrize("target", ["overlap", 1])
def test_those_with_no_one_like_them_may_lie_outside_the_target(target):
    kept = RARE == "usual"
    whole = fitted(n=N, adjust=[*X.T, RARE], target=target)
    rest = bs.fit_groups(
        STUDY["time"][kept], STUDY["cause"][kept] > 0, GROUP[kept], adjust=X[kept], target=target
    )
    assert_allclose(whole[0].sf([1, 3]), rest[0].sf([1, 3]), rtol=1e-6)
    text = str(whole.sample(bs.rmst(3), 10, rng=1).summary())
    assert f"Left out, with no weight (0): {N - kept.sum()}" in text


def test_dropping_incomplete_rows_is_leaving_them_out():
    columns = {name: STUDY[name] for name in ("time", "group", "strata", "weights", "cluster")}
    dropped = bs.fit_groups(**columns, adjust=spoilt(X, np.nan), missing="drop")
    absent = bs.fit_groups(**{k: v[ROW != 3] for k, v in (columns | {"adjust": X}).items()})
    assert_array_equal(*(one.sample(bs.mean(), 9, rng=1)[1]["mean"] for one in (dropped, absent)))


def test_a_stratum_that_lacks_a_group_is_starred():
    result = summary(strata=RARE)
    assert [row.prior_tail for row in result.rows] == [False, True, True]
    assert "no subjects in stratum 'rare'" in result.notes[0]


def test_the_effective_size_is_kishs():
    weights = STUDY["weights"][GROUP == 1]
    size = weights.sum() ** 2 / (weights @ weights)
    assert f"Effective sample size (1): {size:.1f}" in str(summary(weights=STUDY["weights"]))
    with pytest.warns(bs.BetaStacyWarning, match="Pass those as weights="):
        summary(counts=STUDY["weights"])


@pytest.mark.parametrize("target", ["all", "overlap", 2])
def test_balance_against_its_definition(target):
    study = invented(N, 3)
    x, group = study["adjust"], study["group"]
    weights = multipliers.tilt(x, group, np.ones(N), target)
    sd = np.sqrt(np.mean([x[group == k].var(axis=0) for k in range(3)], axis=0))
    table = fitted("adjust", n=N, groups=3, target=target).balance(reference=1)
    assert (table.covariate, table.group) == (("x0", "x1") * 2, (0, 0, 2, 2))
    for found, w in (table.before, np.ones(N)), (table.after, weights):
        means = np.array([np.average(x, axis=0, weights=w * (group == k)) for k in range(3)])
        assert_allclose(found, ((means[[0, 2]] - means[1]) / sd).ravel(), atol=1e-4)


def test_curves_and_plots_of_every_design_at_once():
    study = invented(N, 3)
    arms = pickle.loads(pickle.dumps(bs.fit_competing(**study | {"counts": None})))
    curve = arms[2].curve([1, 2, 3], 500, rng=1)
    assert (curve.lower < arms[2].sf([1, 2, 3])).all()
    assert (curve.upper > arms[2].sf([1, 2, 3])).all()
    few = {"size": 50, "rng": 1}
    for axes in [
        bs.plot.survival(arms, **few),
        bs.plot.incidence(arms, **few),
        bs.plot.prior(arms[0], **few),
        bs.plot.rmst_difference(arms, 1, 0, **few),
        bs.plot.sensitivity(arms, bs.rmst(3), [1, 2], difference=(2, 0), **few),
        bs.plot.posterior(arms.sample({"r": bs.rmst(3)}, **few), "r"),
    ]:
        assert axes.has_data()
    dots = [line.get_xdata() for line in bs.plot.balance(arms).lines if line.get_marker() == "o"]
    assert set(np.concatenate(dots)) == {*arms.balance().before, *arms.balance().after}
    plt.close("all")


def command(words, capsys, status=0):
    given = f"--time days --event died --group hormon --size 100 --seed 1 {words}".split()
    assert main([str(DATA / "rotterdam.csv"), *given]) == status
    return capsys.readouterr()


@pytest.mark.filterwarnings("ignore::betastacy.BetaStacyWarning")
@pytest.mark.parametrize(
    ("words", "design", "wanted"),
    [
        (
            "--adjust age size --target 1 --strata meno --rmst 1800 --wins 1800",
            {"adjust": ["age", "size"], "target": 1, "strata": "meno"},
            [bs.rmst(1800), bs.wins(1800)],
        ),
        (
            "--weights nodes --given 300 --rmst 900 --discount 1e-4 --median --average-hazard 900",
            {"weights": "nodes"},
            [
                bs.rmst(900, given=300, discount=1e-4),
                bs.median(given=300),
                bs.average_hazard(900, given=300),
            ],
        ),
        ("--cluster er --rmst 1800", {"cluster": "er"}, [bs.rmst(1800)]),
    ],
)
def test_the_command_gives_the_librarys_draws(words, design, wanted, capsys):
    rows = json.loads(command(f"{words} --format json", capsys).out)["rows"]
    arms = bs.fit_groups("days", "died", "hormon", data=public("rotterdam"), **design)
    expected = arms.sample(wanted, 100, rng=1).summary().rows
    assert [row["name"] for row in rows] == [row.name for row in expected]
    assert_allclose([row["mean"] for row in rows], [row.mean for row in expected])


def test_the_command_says_what_enters_linearly(capsys):
    assert "Taken as linear: age\n" in command("--adjust age size chemo --rmst 900", capsys).out


def test_the_command_writes_the_balance(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    command("--adjust age,chemo --target overlap --rmst 900 --balance b.csv", capsys)
    table = pd.read_csv("b.csv")
    assert list(table["covariate"]) == ["age", "chemo"]
    assert_allclose(table["before"], [0.723, -0.931], atol=5e-4)
    assert_allclose(table["after"], 0, atol=1e-6)  # overlap weights balance means exactly
    assert "--target needs --adjust" in command("--target 1", capsys, 2).err


class TestWeightsWithDelayedEntry:
    """Random weights stray from the posterior where few are at risk before others enter."""

    def starred(self, time, entry, horizon, **design):
        model = bs.fit(time, entry=entry, **design)
        return model.sample(bs.survival(horizon), 8).summary().rows[0].prior_tail

    def test_a_risk_set_that_stays_small(self):
        time = np.arange(1.0, 41)
        entry = np.maximum(time - 3.5, 0)
        assert not self.starred(time, entry, 20)
        assert self.starred(time, entry, 20, weights=np.ones(40))
        assert self.starred(time, entry, 20, cluster=np.arange(40))

    def test_one_subject_with_most_of_the_early_weight(self):
        time, entry = np.arange(1.0, 301), np.repeat([0, 15.5], [40, 260])
        assert not self.starred(time, entry, 150, weights=np.ones(300))
        heavy = np.where(np.arange(300) == 20, 30, 1)
        assert self.starred(time, entry, 150, weights=heavy)

    def test_where_there_is_no_star_the_two_forms_agree(self, rng):
        gaps = []
        for n in rng.integers(8, 60, 60):
            entry = rng.uniform(0, 1, n) * (rng.random(n) < rng.uniform(0.2, 0.9))
            time = entry + rng.exponential(size=n)
            if not self.starred(time, entry, 1, weights=np.ones(n)):
                drawn = bs.fit(time, entry=entry, weights=np.ones(n)).sample(
                    bs.survival(1), rng=rng
                )
                mean, sd = bs.fit(time, entry=entry).survival_moments(1)
                gaps.append((drawn["survival(1)"].mean() - mean) / sd)
        assert len(gaps) > 20
        assert np.abs(gaps).max() < 0.1 + 5.5 / 100  # the error of 10,000 draws is 0.01 sd
