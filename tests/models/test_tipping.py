"""The tipping point: its draws against closed forms and imputation, and what it tells a user."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from reference.losses import SUMMARIES, Truth, contrast, fitted, imputed, path
from reference.montecarlo import assert_mean, assert_same_law, assert_shares

import betastacy as bs

FRAME = Truth(3, new=(0.2,), loss=(0.15,), ratio=0.7).trial(200, np.random.default_rng(2))
ARMS, LOST = fitted(FRAME), FRAME["time"][FRAME["lost"]]
STRATA = Truth(3, new=(0.06, 0.3), loss=(0.02, 0.16))
EACH = pytest.mark.parametrize("name", SUMMARIES)


def tipped(summary=SUMMARIES["rmst"], arms=ARMS, **options):
    return bs.tipping_point(arms, summary, **{"group": "new", "size": 500, "rng": 1} | options)


def row_at(result, theta):
    return result.summaries[theta].rows[-1]


@EACH
def test_theta_of_one_is_the_fit(name, rng):
    summary, frame = SUMMARIES[name], FRAME[::4]
    fit = contrast(fitted(frame).sample(summary, 4000, rng=rng), summary)
    at = path(frame, summary, 4000, rng)
    assert_same_law(at(1), fit)
    np.testing.assert_allclose(at(1 + 1e-9), at(1), atol=1e-6)


@pytest.mark.parametrize("name", ["rmst", "survival", "median"])
@pytest.mark.parametrize("tied", [False, True])
def test_infinite_theta_makes_events_of_the_losses(name, tied, rng, effort):
    frame = FRAME[::4].assign(time=np.ceil(FRAME["time"] * 2) / 2) if tied else FRAME[::4]
    frame = frame.assign(lost=frame["lost"] & (frame["time"] < 5))
    summary, size = SUMMARIES[name], 5000 * effort
    prior = bs.BetaStacy(bs.Exponential(mean=5), 1e-6)
    worst = fitted(frame.assign(died=frame["died"] | frame["lost"]), prior=prior)
    expected = contrast(worst.sample(summary, size, rng=rng), summary)
    drawn = path(frame, summary, size, rng, prior=prior)(math.inf)
    assert_same_law(drawn.clip(-1, 3), expected.clip(-1, 3))


@pytest.mark.parametrize("tied", [False, True])
def test_infinite_theta_gives_the_hazard_ratio_with_losses_as_events(tied, rng):
    frame = FRAME.assign(time=np.ceil(FRAME["time"] * 2) / 2) if tied else FRAME
    summary, worst = bs.hazard_ratio(), frame.assign(died=frame["died"] | frame["lost"])
    expected = np.log(contrast(fitted(worst).sample(summary, 4000, rng=rng), summary))
    drawn = np.log(path(frame, summary, 4000, rng)(math.inf))
    assert_mean(drawn - expected, 0, slack=0.05 * expected.std())
    assert drawn.std() == pytest.approx(expected.std(), rel=0.07)


@pytest.mark.parametrize("truth", [Truth(1, (0.3,), (0.3,)), Truth(1, (0.1, 0.4), (0.1, 0.4))])
def test_theta_of_zero_gives_the_hazard_ratio_with_the_lost_followed_to_the_end(truth, rng):
    frame, summary = truth.trial(4000, rng), bs.hazard_ratio()
    best = frame.assign(time=frame["time"].mask(frame["lost"], frame["planned"]))
    expected = np.log(contrast(fitted(best).sample(summary, 500, rng=rng), summary))
    at = path(frame, summary, 500, rng)
    start = np.log(at(1)).mean()
    assert np.log(at(0)).mean() - start == pytest.approx(expected.mean() - start, rel=0.1)


@pytest.mark.parametrize("name", ["rmst", "survival", "hazard_ratio"])
def test_it_is_what_imputing_the_lost_gives(name, rng, effort):
    frame, summary = FRAME[::2].reset_index(drop=True), SUMMARIES[name]
    literal = imputed(frame, summary, 4, 100 * effort, 50, rng).reshape(-1, 50)
    drawn = path(frame, summary, 4000, rng)(4)
    assert_mean(literal.mean(axis=1), drawn.mean(), slack=0.1 * drawn.std())
    assert_mean(((literal - drawn.mean()) ** 2).mean(axis=1), drawn.var(), slack=0.1 * drawn.var())


@pytest.mark.parametrize("truth", [Truth(0.3), Truth(5), STRATA])
def test_a_large_study_finds_the_closed_form(truth, rng):
    frame = truth.trial(20_000, rng)
    for name, value in truth.values().items():
        at = path(frame, SUMMARIES[name], 200, rng)
        drawn = at(truth.theta)
        assert abs(drawn.mean() - value) < 4.5 * drawn.std(), name
        assert name == "median" or abs(at(1).mean() - value) > 4.5 * drawn.std()


def test_intervals_cover_at_the_true_theta(rng, effort):
    truth, studies, covered = Truth(3), 150 * effort, 0
    value = truth.values()["rmst"]
    for _ in range(studies):
        draws = path(truth.trial(60, rng), SUMMARIES["rmst"], 400, rng)(3)
        covered += 0.1 < np.mean(draws < value) < 0.9
    assert_shares(covered, studies, 0.8)


@pytest.mark.parametrize(
    "summary", [*SUMMARIES.values(), bs.time_lost(5), bs.average_hazard(5), bs.rmst(5, start=1)]
)
def test_the_interval_reaches_no_effect_at_the_tipping_point(summary):
    result = tipped(summary, level=0.9)
    assert 1 < result.theta < math.inf
    for theta in result.summaries:
        row = row_at(result, theta)
        clearance = max(row.lower - result.margin, result.margin - row.upper)
        if theta == result.theta:
            assert abs(clearance) < 0.02 * (row.upper - row.lower)
        elif theta < 2 * result.theta:
            assert (clearance > 0) == (theta < result.theta)
    assert "The 90% interval reaches" in result.sentence


def test_summaries_that_say_the_same_tip_together():
    assert tipped(bs.time_lost(5)).theta == pytest.approx(tipped().theta, rel=1e-3)
    assert tipped(contrast="ratio").theta == pytest.approx(tipped().theta, rel=0.01)
    assert tipped(margin=-0.1).theta > tipped().theta > tipped(margin=0.1).theta
    assert tipped(workers=2).theta == tipped().theta


def test_the_lost_are_told_from_those_still_followed():
    new = FRAME[(FRAME["arm"] == "new") & ~FRAME["died"]]
    for options, lost in [
        ({}, new["time"] < 5),
        ({"lost": LOST}, new["lost"] & (new["time"] < 5)),
        ({"lost_before": 3}, new["time"] < 3),
    ]:
        result = tipped(**options)
        assert (result.lost, result.followed) == (lost.sum(), (~lost).sum())
        assert f"{result.lost} counted as lost and {result.followed} as still" in result.sentence
        assert ("cautious" in str(result)) == (not options)
        left = ARMS["new"].sf(5) / ARMS["new"].sf(new["time"][lost])
        assert result.events[result.theta] == pytest.approx(np.sum(1 - left**result.theta))
        assert result.events[math.inf] == result.lost
    assert tipped().theta < tipped(lost=LOST).theta < tipped(lost_before=3).theta


@pytest.mark.parametrize("summary", [bs.rmst(5), bs.rmst(7), bs.hazard_ratio()])
def test_no_one_is_lost_if_all_are_followed_to_one_end(summary):
    frame = Truth(1, loss=(1e-12,), ratio=0.4, shortest=6).trial(100, np.random.default_rng(1))
    result = tipped(summary, fitted(frame))
    assert (result.lost, result.theta, list(result.summaries)) == (0, math.inf, [1])
    assert "no one was lost" in result.sentence


def test_conclusions_that_never_tip_or_were_never_reached():
    assert (result := tipped(lost=LOST[:2])).theta == math.inf
    assert "even if those lost in new all have the event at once" in result.sentence
    assert (result := tipped(margin=row_at(result, 1).median)).theta is None
    assert "no conclusion" in result.sentence
    assert {0, 1, math.inf} < result.summaries.keys()
    assert (result := tipped(group="old")).theta == 0
    assert "never have the event" in result.sentence


def test_a_conclusion_that_only_events_at_once_would_tip():
    times = {"new": [1, *[2] * 30, *[6] * 30], "old": [*[1] * 15, *[6] * 45]}
    arms = bs.Groups({k: bs.lo(x, np.equal(x, 1)) for k, x in times.items()})
    result = tipped(arms=arms)
    assert result.theta == math.inf
    assert "but not if those lost in new all have the event at once" in result.sentence


def test_the_lost_of_the_worse_group_must_fare_better():
    arms = fitted(Truth(1, new=(0.3,), loss=(0.3,), ratio=1.7).trial(300, np.random.default_rng(1)))
    result, turned = (tipped(arms=arms, reference=one) for one in ("old", "new"))
    assert 0 < result.theta < 1
    assert result.events[result.theta] < result.events[1]
    assert turned.theta == pytest.approx(result.theta, rel=0.15)
    assert (row_at(result, 1)[:2], row_at(turned, 1)[:2]) == (("new", "old"), ("old", "new"))


@pytest.mark.parametrize("name", ["rmst", "hazard_ratio"])
def test_thin_strata_do_not_make_a_conclusion_look_firm(name, rng):
    thin = FRAME.assign(stratum=FRAME.index % 40)
    paths = (path(frame, SUMMARIES[name], 1000, rng) for frame in (thin, FRAME))
    first, second = (np.mean(at(10) - at(1)) for at in paths)
    assert first == pytest.approx(second, rel=0.15)


def test_three_arms(rng):
    frame = pd.concat([FRAME, FRAME[FRAME["arm"] == "old"][::2].assign(arm="other")])
    with pytest.raises(ValueError, match="reference="):
        tipped(arms=fitted(frame))
    result = tipped(bs.hazard_ratio(), fitted(frame), reference="old", lost=LOST, size=4000)
    worst = fitted(frame.assign(died=frame["died"] | frame["lost"]))
    expected = worst.sample(bs.hazard_ratio(), rng=rng).ratio("new", "old").summary().rows[0]
    found = row_at(result, math.inf)
    assert (found.lower, found.upper) == pytest.approx((expected.lower, expected.upper), rel=0.03)


def test_lost_may_be_in_any_unit():
    frame = FRAME.assign(time=np.ceil(FRAME["time"] * 365))
    arms, days = fitted(frame, time_unit="days", unit="years"), frame["time"][frame["lost"]]
    forms = days, days / 365.25, pd.to_timedelta(days, unit="D"), days.tolist()
    assert len({tipped(arms=arms, lost=one, size=100).theta for one in forms}) == 1
    frame = {"t": [2, 24, 30, 40, 5, 9], "e": [0, 0, 1, 1, 1, 1], "g": ["new"] * 4 + ["old"] * 2}
    arms = bs.fit_groups("t", "e", "g", data=frame, time_unit="months", unit="years")
    with pytest.raises(ValueError, match="months or years"):
        tipped(bs.rmst(1), arms, lost=[2])
    assert [tipped(bs.rmst(1), arms, lost=[2], time_unit=x).lost for x in ("months", "years")] == [
        1,
        0,
    ]


def test_the_table_carries_the_stars_and_notes():
    result = tipped(bs.rmst(8), better="sooner")
    table, usual = result.table(), result.summaries[1].table(better="sooner")
    assert usual.notes
    assert table.notes == usual.notes
    assert all(row.cells[1].endswith("*") for row in table.rows)
    assert table.rows[0].cells[2] == "<0.1%"
    assert [row.title.partition(", ")[2] for row in table.rows if "," in row.title] == [
        "as fitted", "tipping point", "events at once"
    ]  # fmt: skip
    assert str(pickle.loads(pickle.dumps(result))) == str(result)


@pytest.mark.parametrize("options", [{}, {"group": "old"}, {"margin": 0.9}])
def test_it_prints_in_a_windows_code_page_and_shows_no_code(options):
    printed = str(tipped(**options))
    assert printed.encode("cp1252", "replace").decode("cp1252") == printed
    assert not {"=", "_"} & {*printed}


def test_labels_stay_text():
    result = tipped(arms=bs.Groups({"<b>": ARMS["new"], "old": ARMS["old"]}), group="<b>")
    assert "<b>" in result.sentence
    assert "<b>" not in result._repr_html_()


def earlier():
    return bs.BetaStacy(bs.Exponential(mean=5)).update([1, 2, 3, 4], [1, 1, 0, 1])


@pytest.mark.parametrize("kind", ["extrapolated", "robust", "lo"])
def test_other_priors(kind):
    if kind == "lo":
        arms = bs.Groups({k: bs.lo("time", "died", data=own) for k, own in FRAME.groupby("arm")})
    else:
        prior = bs.Mixture.robust(earlier()) if kind == "robust" else bs.Extrapolation()
        arms = fitted(FRAME, prior=prior)
    assert tipped(arms=arms).theta == pytest.approx(tipped().theta, rel=0.35)
    assert tipped(bs.quantile(0.4), arms).theta > 1


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"weights": 1 + FRAME.index % 2}, "weights"),
        ({"adjust": "planned"}, "adjust"),
        ({"cluster": FRAME.index // 2}, "cluster"),
        ({"entry": FRAME["time"] / 9}, "delayed entry"),
        ({"prior": earlier()}, "earlier subjects"),
        ({"prior": bs.Mixture.robust(earlier())}, "mixture"),
    ],
)
def test_designs_that_are_refused(options, words):
    with pytest.raises(ValueError, match=f"cannot be used with .*{words}"):
        tipped(bs.hazard_ratio(), fitted(FRAME, **options))


def test_models_that_are_refused():
    time, died, arm = (FRAME[name] for name in ("time", "died", "arm"))
    for words, arms in {
        "competing risks": bs.fit_competing(time, died * (1 + FRAME.index % 2), group=arm),
        "interval": bs.fit_groups(time, None, arm, upper=(time + 1).where(died, np.inf)),
        "Cox": bs.fit_cox("time", "died", ["arm"], data=FRAME).compare("arm"),
        "recurrent": bs.fit_recurrent(
            [1, 2] * 2, [1, 0] * 2, ["new"] * 2 + ["old"] * 2, id=[1, 1, 2, 2]
        ),
        "no data": bs.Groups({"new": earlier().prior, "old": ARMS["old"]}),
    }.items():
        with pytest.raises(ValueError, match=f"cannot be used with .*{words}"):
            tipped(arms=arms)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        *(
            ({"summary": one}, "It takes rmst")
            for one in (bs.mean(), bs.wins(3), bs.rmst(5, given=1), bs.rmst(5, discount=0.03))
        ),
        ({"summary": bs.rmst([1, 2])}, "one number"),
        ({"summary": bs.quantile(0.9)}, "not reached"),
        ({"summary": bs.incidence(3, 1)}, "needs competing risks"),
        ({"summary": bs.hazard_ratio(), "contrast": "difference"}, "contrast"),
        ({"summary": bs.hazard_ratio(), "margin": 0}, "margin"),
        ({"summary": bs.survival(3), "margin": -10}, "margin"),
        ({"arms": ARMS["new"]}, "two or more groups"),
        ({"group": "newer"}, "group must be one of"),
        ({"reference": "older"}, "reference must be one of"),
        ({"lost": LOST.round(2)}, "unrounded"),
        ({"lost": [*LOST, LOST.iloc[0]]}, "too few"),
        ({"lost": FRAME["time"][FRAME["died"]][:1]}, "censored"),
        ({"lost": FRAME["lost"]}, "booleans"),
        ({"lost": "lost"}, "the times themselves"),
        ({"lost": [1, np.nan]}, "missing"),
        ({"lost": LOST, "lost_before": 3}, "alone"),
        ({"lost": LOST, "time_unit": "days"}, "knows its unit"),
        ({"time_unit": "days"}, "alone"),
        ({"lost_before": 365}, "unit of the results"),
        ({"better": "higher"}, "better"),
        ({"level": 95}, "level"),
        ({"size": 10**9}, "GB"),
    ],
)
def test_bad_arguments(options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        tipped(**options)
