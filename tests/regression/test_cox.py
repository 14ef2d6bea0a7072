"""A Cox model's coefficients and its check, against R, lifelines and a literal version."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxTimeVaryingFitter
from numpy.testing import assert_allclose, assert_array_equal
from reference import cox
from reference.montecarlo import assert_mean, assert_same_law
from regression_studies import bank, invented, peer, public, rotterdam
from scipy import stats
from scipy.interpolate import CubicSpline

import betastacy as bs
from betastacy._sampling._request import Options

pytestmark = pytest.mark.filterwarnings("ignore::lifelines.exceptions.StatisticalWarning")
DESIGNS = ["", "entry", "strata", "weights", "cluster", "strata entry weights cluster"]
R_VALUES = {
    "hormon": (-0.297222, 0.087330),
    "age": (0.008440, 0.003672),
    "nodes": (0.404246, 0.041106),
    "chemo": (-0.315932, 0.103165),
    "size = 20-50": (0.346341, 0.085588),
    "size = >50": (0.668837, 0.106965),
}


def fitted(frame, design="", terms=("group", "age"), **options):
    options |= {name: name for name in design.split()}
    return bs.fit_cox("time", "event", list(terms), data=frame, **options)


def at_fit(model):
    """The log hazard ratios at the fit, and their standard errors to first order."""
    fit = model._law.fit
    return fit.to_logs @ fit.mode, np.sqrt(np.diag(fit.to_logs @ fit.covariance @ fit.to_logs.T))


def assert_estimate(draws, estimate, sd):
    assert_mean(draws, estimate, slack=0.04 * sd)
    assert_mean((draws - draws.mean()) ** 2, sd**2, "variance", slack=0.02 * sd**2)


@pytest.mark.parametrize("method", ["auto", "exact"])
def test_the_values_of_r(method, rng):
    model = rotterdam()
    draws = model.coefficients(method=method, rng=rng)
    assert list(draws) == list(R_VALUES)
    for name, expected in R_VALUES.items():
        assert_estimate(draws[name], *expected)
    assert_allclose(np.transpose(at_fit(model)), list(R_VALUES.values()), rtol=0.005)


def test_the_value_of_r_with_clusters(rng):
    model = bs.fit_cox("months", "blind", "trt", data=public("retinopathy"), cluster="id")
    assert_estimate(model.coefficients(30_000, rng=rng)["trt"], -0.776637, 0.147461)


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("grain", [None, 0.5])
def test_the_fit_of_lifelines(design, grain):
    frame = invented(1000, len(design), grain)
    estimate, sd = at_fit(fitted(frame, design))
    assert_allclose(estimate / sd, peer(frame, ["group", "age"], design.split()) / sd, atol=0.05)


@pytest.mark.parametrize(("design", "grain"), [("", None), *((one, 0.5) for one in DESIGNS)])
def test_the_literal_law(design, grain, rng, effort):
    frame, size, names = invented(240, 1, grain), 2500 * effort, design.split()
    given = {name: frame[name].to_numpy() for name in ("entry", "strata") if name in names}
    steps = cox.Steps(frame["time"].to_numpy(), frame["event"].to_numpy(), **given)
    weights = rng.exponential(size=(size, 240))
    weights = weights[:, frame["cluster"]] if "cluster" in names else weights
    if "weights" in names:
        weights *= (w := frame["weights"].to_numpy()) * w.sum() / (w @ w)
    sds = np.array([2, 1 / frame["age"].std()])
    x, centre = frame[["group", "age"]].to_numpy(), rng.normal(0, sds, (size, 2))
    literal = steps.fit(x, weights, np.diag(sds**-2), centre)
    draws = fitted(frame, design).coefficients(10 * size, method="exact", rng=rng)
    for direction in [1, 0], [0, 1], [1, 2]:
        assert_same_law(np.dot(direction, list(draws.values())), literal @ direction)


def distance(first, second):
    """Between the distribution functions of draws from the same weights, by their quantiles."""
    levels = np.linspace(0.05, 0.95, 10)
    low, middle, high = (np.quantile(second, levels + step) for step in (-0.03, 0, 0.03))
    return np.max(np.abs(np.quantile(first, levels) - middle) * 0.06 / (high - low))


@pytest.mark.parametrize(("n", "design"), [(30, ""), (150, "strata entry"), (800, "weights")])
def test_stopping_early_keeps_within_the_bound(n, design, rng):
    frame, seed = invented(n, 2).assign(rare=np.arange(n) < 5), rng.integers(2**32)
    model = fitted(frame, design, ["group", "age", "rare", "cluster"])
    quick, exact = (model.coefficients(20_000, method=m, rng=seed) for m in ("auto", "exact"))
    assert 0 < max(distance(quick[name], exact[name]) for name in quick) < 0.005


def test_the_normal_limit_keeps_within_the_bound(rng):
    """Refits less their first order, which is normal but for its skew, show the distance."""
    model, seed = fitted(invented(9000, 3)), rng.integers(2**32)
    draws = model.coefficients(200_000, rng=rng)
    assert draws.summary().to_dict()["groups"][0]["method"] == "the normal limit"
    law, (estimate, sd) = model._law, at_fit(model)
    refits, linear = (
        law._refits(1500, Options(resolution=one), seed, None) @ law.fit.to_logs.T
        for one in (1e-3, np.inf)
    )
    for j, own in enumerate(draws.values()):
        shift = np.mean(refits[:, j] - linear[:, j])
        assert_mean(own, estimate[j] + shift, slack=0.01 * sd[j])
        assert_same_law(own, refits[:, j])
        assert own.std() * linear[:, j].std() / sd[j] == pytest.approx(
            refits[:, j].std(), rel=0.012
        )


def test_a_rare_category_or_exact_rules_out_the_normal_limit():
    frame = invented(9000, 3).assign(rare=np.arange(9000) < 300)
    for terms, method in (["age", "rare"], "auto"), (["age"], "exact"):
        summary = fitted(frame, terms=terms).coefficients(2, method=method).summary()
        assert "a random weight for each subject" in str(summary)


def test_counts_are_repeated_rows(rng):
    frame, counts = invented(50, 4, 0.5), np.arange(50) % 7
    counted, repeated = fitted(frame, counts=counts), fitted(frame.loc[frame.index.repeat(counts)])
    assert (counted.n, counted.events) == (repeated.n, repeated.events)
    assert_allclose(at_fit(counted), at_fit(repeated), rtol=0.003)
    assert_allclose(counted.check().statistic, repeated.check().statistic, rtol=0.01)
    assert_same_law(*(one.coefficients(rng=rng)["age"] for one in (counted, repeated)))


def split(frame, at):
    early = frame.assign(
        time=np.minimum(frame["time"], at),
        event=frame["event"] & (frame["time"] <= at),
        entry=0,
        late=0,
    )
    late = frame[frame["time"] > at].assign(entry=at, late=1)
    return pd.concat([early, late]).reset_index(names="id")


def test_a_subjects_rows_share_its_weight(rng):
    frame = invented(300, 5)
    whole, parts = fitted(frame), fitted(split(frame, 0.7), "id entry")
    assert parts.n == 300
    assert_allclose(at_fit(parts), at_fit(whole), rtol=1e-3)
    assert_same_law(*(one.coefficients(rng=rng)["age"] for one in (whole, parts)))


def test_covariates_that_change_as_in_lifelines():
    rows = split(invented(800, 6), 0.7).eval("since = late * group")
    used = rows[["id", "entry", "time", "event", "group", "since"]]
    theirs = CoxTimeVaryingFitter().fit(used, "event", "entry", "time", id_col="id").params_
    assert_allclose(at_fit(fitted(rows, "id entry", ["group", "since"]))[0], theirs, atol=0.005)


def test_a_product_is_centred_and_a_spline_compares_its_knots():
    frame = bank().rename(columns={"years": "time", "died": "event"})
    model = rotterdam(["hormon", "age"], interactions=[("hormon", "age")])
    assert "Terms of a product are at: hormon = 0, age = 56\n" in str(
        model.coefficients(2).summary()
    )
    frame["both"] = frame["hormon"] * (frame["age"] - 56)
    assert_allclose(at_fit(model)[0], peer(frame, ["hormon", "age", "both"], []), rtol=0.02)

    model, knots = (
        rotterdam(["age"], splines={"age": 3}),
        np.quantile(frame["age"], [0.1, 0.5, 0.9]),
    )
    assert list(model.coefficients(2)) == [f"age = {knots[0]:g}", f"age = {knots[2]:g}"]
    basis, inside = CubicSpline(knots, np.eye(3), bc_type="natural"), frame["age"].clip(*knots[::2])
    frame[["low", "_", "high"]] = (
        basis(inside) + basis(inside, 1) * (frame["age"] - inside).to_numpy()[:, None]
    )
    assert_allclose(at_fit(model)[0], peer(frame, ["low", "high"], []), atol=0.002)


def test_the_reference_changes_nothing_but_the_names():
    frame = invented(25, 7, groups=3).astype({"group": "category"})
    (b, c, age), (a, c_b, same) = (at_fit(fitted(frame, reference={"group": k}))[0] for k in (0, 1))
    assert_allclose([a, c_b, same], [-b, c - b, age], atol=1e-5)


@pytest.mark.parametrize(("factor", "shift"), [(1e200, 0), (1e-200, 0), (1, 1e9)])
def test_a_covariates_unit_and_origin_do_not_matter(factor, shift):
    frame = invented(100, 8)
    plain, other = (
        fitted(one).coefficients(64, rng=1)["age"]
        for one in (frame, frame.assign(age=frame["age"] * factor + shift))
    )
    assert_allclose(other * factor, plain, atol=1e-5)


def test_risks_that_differ_by_more_than_a_doubles_digits(rng):
    """The last risk sets are under 1e-16 of the first."""
    x = rng.uniform(-21, 21, 3000)
    model = bs.fit_cox(rng.exponential(size=3000) * np.exp(-x), covariates={"x": x})
    (estimate,), (sd,) = at_fit(model)
    assert abs(estimate - 1) < 0.12
    draws = model.coefficients(1000, method="exact", rng=rng)["x"]
    assert_mean(draws, estimate, slack=0.1 * sd)
    assert draws.std() == pytest.approx(sd, rel=0.15)


def test_the_summary_shows_ratios():
    draws = rotterdam().coefficients(2001, rng=1)
    summary = draws.summary(margin={"hormon": 0.8})
    row = summary.rows[0]
    assert row.median == pytest.approx(np.exp(np.median(draws["hormon"])))
    assert (row.contrast, row.p_greater) == ("hazard ratio", np.mean(draws["hormon"] > 0))
    assert row.p_margin == np.mean(draws["hormon"] > np.log(0.8))
    assert not summary.notes


def test_the_same_bits_for_any_workers():
    model = fitted(invented(1500, grain=0.1), "strata entry")
    first, second = (model.coefficients(2500, rng=1, workers=k)["age"] for k in (1, 3))
    assert_array_equal(first, second)


def test_weights_and_risks_that_are_not_kept(rng):
    model = fitted(invented(34_000, grain=0.1), "strata")
    draws = model.coefficients(256, method="exact", rng=rng)["age"]
    estimate, sd = (one[1] for one in at_fit(model))
    assert_mean(draws, estimate)
    assert_mean((draws - estimate) ** 2, sd**2, "variance")


@pytest.mark.unsanitized
def test_memory_does_not_grow_with_the_draws_times_the_subjects():
    model = fitted(invented(40_000))
    tracemalloc.start()
    model.coefficients(128, method="exact", rng=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40_000 * 64 * 8 / 10


def test_the_check_has_the_values_of_r():
    """From cox.zph. The weak prior moves them a little."""
    check = rotterdam().check()
    assert check.term == ("hormon", "age", "nodes", "chemo", "size", "all terms")
    assert_allclose(check.statistic, [1.87, 4.24, 6.04, 0.84, 1.64, 12.81], atol=0.02)
    assert_array_equal(check.df, [1, 1, 1, 1, 2, 6])
    assert_allclose(check.pvalue, stats.chi2.sf(check.statistic, check.df))


def test_a_clear_failure_is_noted_and_strata_mend_it(rng):
    group, age = np.arange(600) % 2, rng.normal(size=600)
    time = (rng.exponential(size=600) * np.exp(-0.5 * age)) ** np.where(group, 0.5, 1)
    frame = pd.DataFrame({"time": time, "event": True, "group": group, "age": age})
    model = fitted(frame)
    (note,) = model.coefficients(2).summary().notes
    assert "not proportional for 'group'" in note
    assert note in model.compare("group").sample(bs.rmst(1), 2).summary().notes
    early, *_, late = model.check().log_ratio[0]
    assert early < model.check().overall[0] - 0.7 < late - 1.2
    assert not fitted(frame, "", ["age"], strata="group").coefficients(2).summary().notes


@pytest.mark.parametrize("design", ["", "weights", "cluster"])
def test_the_check_has_its_level(design, rng):
    """Each subject comes twice in a cluster, so that the information is not the variance."""
    statistics = []
    for _ in range(120):
        age = rng.normal(size=150)
        time = rng.exponential(size=150) * np.exp(-0.5 * age)
        frame = pd.DataFrame({"time": time.clip(0, 1), "event": time < 1, "age": age})
        frame = frame.assign(weights=rng.choice([1, 8], 150), cluster=frame.index)
        if design == "cluster":
            frame = pd.concat([frame, frame.eval("time = time * 1.00001")], ignore_index=True)
        statistics.append(fitted(frame, design, ["age"]).check().statistic[0])
    assert_mean(statistics, 1, sd=2**0.5)


def test_six_clusters_can_still_show_a_gross_failure(rng):
    group, clinic = np.arange(1200) % 2, np.arange(1200) // 200
    time = rng.exponential(size=1200) ** np.where(group, 0.4, 1)
    check = bs.fit_cox(time, None, {"group": group}, cluster=clinic).check()
    assert check.statistic[0] < 6
    assert check.pvalue[0] < 0.001


def test_rows_with_no_weight_have_no_part_and_counts_place_the_knots():
    frame = invented(200).assign(stage=np.resize(["b", "c"], 200), counts=1 + np.arange(200) % 9)
    frame["counts"] *= 1 + 5 * (frame["age"] > 1)
    odd = frame[:1].assign(age=-77.7, stage="a", counts=0)
    first, second = (
        fitted(one, design, ["age", "stage"], splines="age")
        for one, design in (
            (pd.concat([odd, frame], ignore_index=True), "counts"),
            (frame.loc[frame.index.repeat(frame["counts"])], ""),
        )
    )
    assert list(first.coefficients(2)) == list(second.coefficients(2))
    assert_allclose(at_fit(first), at_fit(second), rtol=0.01)
