"""The hazard ratio between groups, against R, lifelines and a literal version."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import cox
from reference.montecarlo import assert_mean, assert_same_law
from regression_studies import invented, logs, peer, public

import betastacy as bs

pytestmark = pytest.mark.filterwarnings("ignore::lifelines.exceptions.StatisticalWarning")
HR = {"hr": bs.hazard_ratio()}


def arms(frame, *design, **options):
    options |= {name: name for name in design}
    return bs.fit_groups("time", "event", "group", data=frame, **options)


def assert_estimate(draws, estimate, sd, within=0.03):
    """The weak prior and the skew move the mean by a few hundredths of an sd."""
    assert_mean(draws, estimate, slack=2 * within * sd)
    assert_mean((draws - draws.mean()) ** 2, sd**2, "variance", slack=within * sd**2)


@pytest.mark.parametrize(
    ("name", "columns", "design", "pair", "estimate", "sd"),
    [
        ("colon", "days died arm", {}, ("Lev+5FU", "Obs"), -0.372809, 0.118970),
        ("colon", "days died arm", {"strata": "node4"}, ("Lev+5FU", "Obs"), -0.375961, 0.118952),
        ("retinopathy", "months blind trt", {"cluster": "id"}, (1, 0), -0.776637, 0.147461),
    ],
)
def test_the_values_of_r(name, columns, design, pair, estimate, sd, rng):
    groups = bs.fit_groups(*columns.split(), data=public(name), **design)
    assert_estimate(logs(groups, *pair, 30_000, rng), estimate, sd)


@pytest.mark.parametrize(("grain", "groups"), [(None, 2), (1, 2), (0.25, 3)])
def test_the_literal_law_jointly_with_survival(grain, groups, rng, effort):
    frame, size = invented(110 * groups, 1, grain, groups), 3000 * effort
    columns = (frame[name].to_numpy() for name in ("time", "event", "group"))
    literal, alive = cox.log_hazard_ratios(*columns, size, rng)
    joint = arms(frame, prior=1e-9).sample(HR | {"alive": bs.survival(1)}, 5 * size, rng=rng)
    for k in range(1, groups):
        ours, gain = np.log(joint.ratio(k, 0)["hr"]), joint.difference(k, 0)["alive"]
        assert_same_law(ours, literal[:, k])
        assert_same_law(ours + 2 * gain, literal[:, k] + 2 * (alive[:, k] - alive[:, 0]))


@pytest.mark.parametrize("design", ["", "entry", "strata", "weights", "strata entry weights"])
@pytest.mark.parametrize("grain", [None, 0.5])
def test_the_estimates_of_lifelines(design, grain, rng):
    frame = invented(1200, 2, grain, 3)
    frame["weights"] *= 1 + 3 * frame["group"]  # so that the groups' scales differ
    frame = frame.assign(one=frame["group"] == 1, two=frame["group"] == 2)
    joint = arms(frame, *design.split()).sample(HR, 2000, rng=rng)
    for k, expected in enumerate(peer(frame, ["one", "two"], design.split()), 1):
        draws = np.log(joint.ratio(k, 0)["hr"])
        assert_mean(draws, expected, slack=0.08 * draws.std())


@pytest.mark.parametrize("design", ["weights", "cluster", "strata cluster weights entry"])
def test_the_spread_is_that_of_a_regression_on_the_group(design, rng):
    """That draws the risk sets as well as the hazards."""
    frame, options = invented(900, 3, 0.25), {name: name for name in design.split()}
    frame["group"] = frame.groupby("cluster")["group"].transform("first")
    model = bs.fit_cox("time", "event", ["group"], data=frame, **options)
    theirs = model.coefficients(20_000, rng=rng)["group"]
    assert_estimate(
        logs(arms(frame, **options), 1, 0, 5000, rng), theirs.mean(), theirs.std(), 0.05
    )


def test_adjusting_gives_the_ratio_under_the_propensities_weights(rng):
    frame = invented(3000)
    old = frame["age"] > 0
    frame["group"] = np.where(old & (np.arange(3000) % 2 == 0), 1, frame["group"])
    frame["weights"] = 1 / frame.groupby([old, "group"])["age"].transform("size")
    frame["weights"] *= frame.groupby(old)["age"].transform("size")
    draws = logs(arms(frame, adjust={"old": old}), 1, 0, 2000, rng)
    assert_mean(draws, peer(frame, ["group"], ["weights"])[0], slack=0.003)
    assert logs(arms(frame), 1, 0, 500, rng).mean() > draws.mean() + 0.15


@pytest.mark.parametrize("codes", [(7, 3), (3, 7)])
@pytest.mark.parametrize("design", [{}, {"weights": "weights"}, {"strata": "strata"}])
def test_a_cause_has_its_own_ratio_and_shares_the_draws_of_its_incidence(design, codes, rng):
    """The causes are tied, and it must not matter which of them has the lower code."""
    frame = invented(1500, 4, 0.25)
    frame["cause"] = frame["event"] * np.where(frame["age"] + frame["group"] > 0.8, *codes)
    risks = bs.fit_competing("time", "cause", group="group", data=frame, **design)
    wanted = {k: bs.hazard_ratio(cause=int(k)) for k in "37"} | {"had": bs.incidence(9, codes[0])}
    ratio = risks.sample(wanted, 3000, rng=rng).ratio(1, 0)
    for cause in 3, 7:
        draws, own = np.log(ratio[str(cause)]), frame.assign(event=frame["cause"] == cause)
        assert_mean(draws, peer(own, ["group"], design)[0], slack=0.1 * draws.std())
    assert np.corrcoef(ratio[str(codes[0])], ratio["had"])[0, 1] > 0.7


def test_a_strong_prior_for_a_cause_counts_by_its_share(rng):
    prior = bs.BetaStacy(bs.Exponential(rate=0.2), 3000)
    groups = {
        k: bs.fit_competing([1, 3], [1, 0], prior=prior, shares={1: share, 2: 1 - share})
        for k, share in enumerate([0.2, 0.6])
    }
    assert_mean(logs(bs.Groups(groups), 1, 0, 128, rng, cause=1), np.log(3), slack=0.02)


def test_until_is_censoring_at_that_time(rng):
    frame = invented(500, 5)
    cut = frame.assign(time=frame["time"].clip(0, 1), event=frame["event"] & (frame["time"] <= 1))
    prior = bs.BetaStacy(bs.Exponential(mean=3))
    both = arms(frame, prior=prior).sample({"hr": bs.hazard_ratio(until=[1, 1e6])}, rng=rng)
    early, whole = np.log(both.ratio(1, 0)["hr"]).T
    assert_same_law(early, logs(arms(cut, prior=prior), 1, 0, rng=rng))
    assert_same_law(whole, logs(arms(frame, prior=prior), 1, 0, rng=rng))


def test_borrowed_patients_count_as_if_pooled(rng):
    frame, prior = invented(400, 6), bs.BetaStacy(bs.Exponential(mean=3))
    earlier = (frame["group"] == 0) & ((frame.index % 2 == 0) | (frame["time"] > 2))
    history = bs.fit("time", "event", data=frame[earlier], prior=prior)
    borrowing = arms(frame[~earlier], prior={0: history, 1: prior})
    assert_same_law(logs(borrowing, 1, 0, rng=rng), logs(arms(frame, prior=prior), 1, 0, rng=rng))


def test_a_robust_prior_borrows_only_from_patients_who_agree(rng):
    frame, earlier = invented(200, 7), invented(1500, 8).query("group == 0")
    alone = logs(arms(frame), 1, 0, 2000, rng)
    for scale, borrows in (1, True), (5, False):
        history = bs.Mixture.robust(bs.fit(scale * earlier["time"], earlier["event"]))
        draws = logs(arms(frame, prior={0: history, 1: None}), 1, 0, 2000, rng)
        assert (draws.std() < 0.9 * alone.std()) == borrows
    assert abs(draws.mean() - alone.mean()) < 0.03


@pytest.mark.parametrize("design", [{}, {"weights": np.ones(8)}, {"strata": [0, 1] * 4}])
def test_strong_priors_give_the_ratio_of_their_hazards(design, rng):
    priors = {k: bs.BetaStacy(bs.Weibull(shape=2, scale=4 * k), 1500) for k in (1, 2)}
    groups = bs.fit_groups(
        [1, 2, 4, 4] * 2, [1, 0, 0, 0] * 2, [1] * 4 + [2] * 4, prior=priors, **design
    )
    draws, events = logs(groups, 2, 1, 320, rng), 1500 * -np.expm1([-1, -0.25])
    assert_mean(draws, np.log(0.25), slack=0.01)
    assert draws.std() == pytest.approx(np.sqrt(np.sum(1 / events)), rel=0.25)


def test_a_hazard_goes_on_after_delayed_entry_has_taken_a_curve_to_zero(rng):
    frame = invented(400, 9).eval("entry = 1\ntime = time + 1")
    lone = pd.DataFrame({"time": [0.5], "event": [True], "group": [0], "entry": [0]})
    with_one = arms(pd.concat([frame, lone], ignore_index=True), "entry", prior=1e-9)
    assert_same_law(
        logs(with_one, 1, 0, rng=rng), logs(arms(frame, "entry", prior=1e-9), 1, 0, rng=rng)
    )


def test_counts_are_repeated_rows(rng):
    frame = invented(60, 10, 1)
    counted, repeated = (
        arms(frame, counts=np.arange(60) % 9),
        frame.loc[frame.index.repeat(np.arange(60) % 9)],
    )
    assert_same_law(logs(counted, 1, 0, rng=rng), logs(arms(repeated), 1, 0, rng=rng))


def test_a_billion_tied_subjects_have_efrons_estimate():
    rows = {"time": [1.0] * 4, "event": [1, 0, 1, 0], "group": [0, 0, 1, 1]}
    huge = logs(arms(rows, counts=np.array([4, 6, 2, 8]) * 1e8), 1, 0, 64)
    many = pd.DataFrame(rows).loc[np.repeat(range(4), [400, 600, 200, 800])]
    assert_allclose(huge, peer(many, ["group"], [])[0], atol=5e-4)


def test_a_group_with_no_events_gets_a_wide_finite_starred_interval(rng):
    groups = bs.fit_groups(np.arange(1, 41), [1, 0, 0, 0, 0, 0] * 6 + [0] * 4, ["a", "b"] * 20)
    summary = groups.sample(HR, rng=rng).summary()
    (row,) = summary.rows
    assert 1e-3 < row.lower < row.upper / 10
    assert 0.3 < row.upper < 1.5
    assert row.prior_tail
    assert "Too few events in b: hr" in summary.notes[0]


def test_an_extreme_ratio_is_starred_until_the_prior_is_fainter(rng):
    treated = np.arange(600) % 2
    time = rng.exponential(size=600) / 60**treated
    usual, faint = (
        bs.fit_groups(time, None, treated, prior=one).sample(HR, 2000, rng=1).summary()
        for one in (None, 0.01)
    )
    assert "Lower its precision" in usual.notes[0]
    assert usual.rows[0].median < faint.rows[0].median
    assert not faint.notes


def test_no_events_at_all_leave_about_the_prior(rng):
    draws = logs(bs.fit_groups([1, 2, 3, 4], [0] * 4, list("abab")), "b", "a", rng=rng)
    assert 1.5 < draws.std() < 2.1


def test_a_summary_shows_only_the_ratio():
    joint = arms(invented(200, groups=3)).sample(HR | {"rmst": bs.rmst(2)}, 500, rng=1)
    assert_array_equal(joint[0]["hr"], 1)
    for contrast in "difference", "ratio", "both", None:
        rows = joint.summary(contrast=contrast, reference=2, margin={"hr": 1.3}).rows
        shown = [
            (one.group, one.reference, one.contrast, one.margin) for one in rows if one.name == "hr"
        ]
        assert shown == [(0, 2, "ratio", 1.3), (1, 2, "ratio", 1.3)]
    assert list(joint.difference(1, 0)) == [row.name for row in joint[1].summary().rows] == ["rmst"]
    with pytest.raises(KeyError, match="only as a ratio"):
        joint.difference(1, 0)["hr"]
    alone = pickle.loads(pickle.dumps(arms(invented(50)).sample(HR, 10, rng=1)))
    for meaningless in lambda: alone.difference(1, 0), alone[1].summary:
        with pytest.raises(ValueError, match="only as a ratio"):
            meaningless()


def test_no_star_for_a_short_follow_up_or_a_late_start():
    frame = invented(600, groups=3).eval("entry = 0.2\ntime = time + 0.2")
    frame = frame[(frame["group"] > 0) | (frame["time"] < 2)]
    assert not any(one.prior_tail for one in arms(frame, "entry").sample(HR, 64).summary().rows)


def crossing_notes(shape, scale, rng):
    life = np.r_[rng.exponential(size=150), scale * rng.weibull(shape, 150)]
    groups = bs.fit_groups(np.minimum(life, 2), life < 2, np.repeat(["old", "new"], 150))
    return [note for note in groups.sample(HR, 2, rng=rng).summary().notes if "cross" in note]


def test_crossing_hazards_get_a_note_and_proportional_ones_do_not(rng):
    (note,) = crossing_notes(2.5, 1, rng)
    assert "That of old is higher than that of new until" in note
    assert "restricted means" in note
    assert sum(len(crossing_notes(1, scale, rng)) for scale in [1, 1.5] * 50) <= 6


def test_clusters_that_differ_in_shape_are_no_crossing(rng):
    clinic, noted = np.arange(600) // 30, 0
    for _ in range(40):
        life = rng.weibull(rng.lognormal(0, 0.7, 20)[clinic])
        groups = bs.fit_groups(life, None, clinic % 2, cluster=clinic)
        noted += "cross" in " ".join(groups.sample(HR, 2, rng=rng).summary().notes)
    assert noted <= 2


def test_the_same_bits_for_any_workers():
    groups = arms(invented(900, grain=0.25), "strata")
    first, second = (groups.sample(HR, 3000, rng=1, workers=k)[1]["hr"] for k in (1, 3))
    assert_array_equal(first, second)


PLAN = {"accrual": 1, "looks": [bs.Look(events=9, success=0.9)]}
APART = {"time": [1, 2, 4, 5], "event": [1] * 4, "group": list("aabb"), "entry": [0, 0, 3, 3]}


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda g: g[0].sample(HR), "compares groups"),
        (lambda g: bs.Groups({0: g[0]}).sample(HR), "from 2 to 50 groups, and not 1"),
        (lambda g: g.sample(HR, method="bootstrap"), "needs every jump"),
        (lambda g: g.sample(HR, population=1000), "needs every jump"),
        (lambda g: g.sample(bs.hazard_ratio(cause=1)), "needs competing risks"),
        (lambda g: bs.hazard_ratio(until=-1), "until must be finite and not negative"),
        (lambda g: bs.hazard_ratio(until=0), "no time to compare"),
        (lambda g: arms(APART, "entry").sample(HR), "'a' and 'b' cannot be compared"),
        (lambda g: bs.Groups({0: g[0], 1: g[0].prior}).sample(HR), "A prior alone"),
        (lambda g: bs.Groups({**g, 2: arms(invented(50), "strata")[1]}).sample(HR), "differ"),
        (lambda g: bs.Trial({"a": 9}, summary=HR["hr"], **PLAN), "compares two arms"),
    ],
)  # fmt: skip
def test_refusals(call, words):
    with pytest.raises(ValueError, match=words):
        call(arms(invented(50)))
