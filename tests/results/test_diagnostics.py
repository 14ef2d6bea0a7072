"""Stars and notes: where the data say too little about a summary."""

import pickle
import re

import numpy as np
import pytest

import betastacy as bs
from betastacy._results._text import number, percent

PBC = bs.load_pbc()
AGE = np.random.default_rng(0).uniform(65, 85, 312)
COHORT = bs.fit(AGE + PBC["years"], PBC["died"], entry=AGE)
# No one is at risk before 62, nor from 79 to 81. Each row stands for ten subjects.
GAPS = bs.fit(
    [71, 68, 77, 79, 78, 88, 90],
    [1, 0, 1, 1, 0, 1, 0],
    entry=[62, 65, 65, 70, 74, 81, 83],
    counts=[10] * 7,
)
TEN = np.arange(1.0, 11)


def summary_of(model, functionals):
    return model.sample(functionals, 200, rng=1).summary()


def stars(model, functionals):
    return [row.prior_tail for row in summary_of(model, functionals).rows]


def advised(summary):
    return float(re.search(r"ends at ([\d.]+)\.", summary.notes[-1])[1])


def test_an_ordinary_analysis_has_no_notes():
    wanted = [bs.rmst([5, 10]), bs.survival([2, 5, 10]), bs.quantile(0.25), bs.average_hazard(10)]
    arms = bs.fit_groups("years", "died", "arm", data=PBC)
    assert not arms.sample(wanted, rng=1).summary(contrast="both").notes
    assert not arms["placebo"].curve([2, 5, 10], 200, rng=1).notes
    assert not summary_of(COHORT, bs.survival(90, given=68)).notes


class TestFewEvents:
    def test_are_counted_from_the_origin_to_the_horizon(self):
        model = bs.fit(TEN)
        assert stars(model, bs.survival([0, 0.5, 4.9, 5])) == [False, True, True, False]
        assert stars(model, bs.survival([2, 7, 8], given=3)) == [False, True, False]
        assert stars(model, bs.rmst([6, 6.1])) == [True, False]  # an area needs 6 before its end

    def test_a_quantile_looks_as_far_as_its_estimate(self):
        assert stars(bs.fit(np.arange(1, 101)), bs.quantile([0.03, 0.06])) == [True, False]

    def test_each_cause_has_its_own_count(self):
        risks = bs.fit_competing(TEN, [1, 1, 2, 1, 1, 1, 1, 2, 1, 0])
        assert stars(risks, [bs.incidence(9, 1), bs.incidence(9, 2)]) == [False, True]

    def test_the_note_has_the_group_the_count_and_a_remedy(self):
        arms = bs.Groups({"a": bs.fit(TEN), "b": bs.fit(TEN, TEN % 4 == 0)})
        summary = arms.sample(bs.survival(9), 200, rng=1).summary()
        assert [row.prior_tail for row in summary.rows] == [False, True, True]
        (note,) = summary.notes
        assert note.startswith("* Too few events in b: survival(9). The count by the horizon is 2,")
        assert "take a later horizon" in note

    @pytest.mark.parametrize(
        ("precision", "starred"), [(1, True), (5, False), (bs.Steps([1], [0.1, 50]), True)]
    )
    def test_a_stated_prior_with_half_an_event_needs_no_star(self, precision, starred):
        model = bs.BetaStacy(bs.Exponential(median=5), precision).update(TEN + 1)
        assert stars(model, bs.survival(1)) == [starred]

    def test_a_fitted_mean_or_no_prior_is_no_excuse(self):
        for model in bs.fit(TEN, prior=50), bs.lo(TEN):
            assert stars(model, bs.survival(3)) == [True]

    def test_borrowed_events_count(self):
        robust = bs.Mixture.robust(bs.fit(np.linspace(0.1, 10, 100)))
        assert stars(robust.update(TEN), bs.survival([0.2, 3])) == [True, False]

    def test_events_at_time_0_are_counted_too(self):
        assert stars(bs.fit(np.r_[0, TEN]), bs.survival(0)) == [True]

    @pytest.mark.parametrize(
        ("design", "count"),
        [
            ({"weights": np.r_[9, 9, np.ones(798)]}, "3.43"),  # 24² / 168
            ({"cluster": np.arange(800) // 4}, "2"),
            ({"weights": np.full(800, 0.3), "cluster": np.arange(800) % 40}, None),
        ],
    )
    def test_a_heavy_subject_or_a_cluster_is_one_event(self, design, count):
        time, cause = np.linspace(1, 2, 800), np.r_[[1] * 8, [2] * 92, [0] * 700]
        for model, wanted in [
            (bs.fit(time, cause == 1, **design), bs.survival(2)),
            (bs.fit_competing(time, cause, **design), bs.incidence(2, 1)),
        ]:
            summary = summary_of(model, wanted)
            assert summary.rows[0].prior_tail == bool(count)
            assert not count or f"effective count by the horizon is {count}," in summary.notes[0]

    def test_a_curve_says_so_of_its_early_part(self):
        curve = bs.fit(TEN).curve([0, 1, 4, 6, 11], 200, rng=1)
        assert curve.prior_tail.tolist() == [False, True, True, False, True]
        assert "Too few events: the curve from 1 to 4." in curve.notes[0]
        assert "4 *" in repr(curve)
        assert "6 *" not in repr(curve)
        assert pickle.loads(pickle.dumps(curve)).notes == curve.notes


class TestDelayedEntry:
    @pytest.mark.parametrize("fit", [bs.fit, bs.lo])
    def test_two_who_die_before_the_others_enter(self, fit):
        entry = np.r_[62.5, 63.2, np.linspace(65.2, 75, 60)]
        model = fit(np.r_[64.7, 65.1, entry[2:] + np.tile(TEN, 6) * 2], entry=entry)
        summary = summary_of(model, bs.survival(80, given=63))
        assert summary.rows[0].prior_tail
        assert any(note.startswith("* Resting on very few at risk") for note in summary.notes)
        if fit is bs.fit:  # the remedy works
            assert not summary_of(model, bs.survival(80, given=advised(summary))).notes

    @pytest.mark.parametrize("first", [0, 1e-4])
    def test_a_slow_start_is_noted_though_no_one_fails_in_it(self, first):
        entry = first + np.arange(400) / 700
        model = bs.fit(np.linspace(1, 2, 400), entry=entry)
        summary = summary_of(model, bs.survival(1.5))
        (note,) = summary.notes
        assert note.startswith("Resting slightly on very few at risk: survival(1.5).")
        assert not summary.rows[0].prior_tail
        assert advised(summary) == pytest.approx(entry[19], rel=1e-5)  # the root of 400
        assert not summary_of(model, bs.survival(1.5, given=advised(summary))).notes

    def test_enough_from_the_start_need_no_note(self):
        entry = np.maximum(np.linspace(-0.1, 0.9, 400), 0)
        assert not summary_of(bs.fit(np.linspace(1, 2, 400), entry=entry), bs.rmst(1.5)).notes

    def test_the_time_before_the_first_entry(self):
        summary = summary_of(GAPS, [bs.survival(78, given=61.99), bs.survival(78)])
        assert [row.prior_tail for row in summary.rows] == [False, True]
        assert "No one was seen before 62" in summary.notes[0]
        assert summary.notes[1].startswith("Resting slightly on the prior")

    def test_an_update_with_earlier_entries(self):
        first = bs.fit(70 + TEN, entry=[70] * 10)
        assert not summary_of(first.update(65 + TEN, entry=[60] * 10), bs.rmst(78, given=60)).notes
        summary = summary_of(first.update(60 + TEN / 2, entry=[60] * 10), bs.rmst(78, given=60))
        assert summary.rows[0].prior_tail  # the prior has no hazard from 65 to 70

    @pytest.mark.parametrize("early_deaths", [True, False])
    def test_very_few_at_risk_in_one_stratum(self, early_deaths):
        entry = np.r_[0, 0, np.full(98, 0.3), np.zeros(100)]
        time = entry + np.tile(np.linspace(4, 0.01, 100), 2)
        if early_deaths:
            time[:2] = 0.2, 0.3
        arms = bs.fit_groups(time, group=["a"] * 200, entry=entry, strata=np.arange(200) // 100)
        summary = summary_of(arms["a"], bs.survival(2))
        assert "very few at risk in a stratum" in summary.notes[-1]
        assert advised(summary) == 0.3
        assert summary.rows[0].prior_tail == early_deaths
        later = summary_of(arms["a"], bs.survival(2, given=0.3))
        assert later.rows[0].prior_tail == bool(later.notes) == early_deaths

    def test_a_landmark_does_not_hide_the_prior_that_weighs_the_strata(self):
        study = {"group": ["a"] * 40, "entry": [60] * 40, "strata": np.arange(40) // 20}
        for prior in None, bs.BetaStacy(bs.Exponential(median=70)):
            arms = bs.fit_groups(60 + np.tile(TEN, 4), prior=prior, **study)
            assert stars(arms["a"], bs.survival(65, given=60)) == [prior is not None]

    def test_only_gaps_that_a_row_looks_at_count(self):
        assert not summary_of(GAPS, [bs.survival(79, given=62), bs.survival(89, given=81)]).notes
        summary = summary_of(GAPS, bs.survival(85, given=65))
        share = (GAPS.sf(79) - GAPS.sf(81)) / GAPS.sf(65)
        (note,) = summary.notes
        assert f"Given survival to 65, {percent(share)} of the posterior mass" in note
        assert note.endswith("ends at 81.")


class TestTail:
    def test_more_draws_do_not_earn_a_quantile_a_star(self, rng):
        time = np.arange(1.0, 101)
        model = bs.fit(np.minimum(time, 66), time <= 66)
        draws = model.sample(bs.median(), 100_000, rng=rng)
        assert draws["median"].max() > 66  # in about 1 of 2,000
        assert not draws.summary().notes

    def test_the_tail_is_weighed_from_the_origin(self):
        (note,) = summary_of(COHORT, bs.residual_life(85)).notes
        share = COHORT.sf(COHORT.last_time) / COHORT.sf(85)
        assert f"Given survival to 85, {share:.1%} of the posterior mass lies past" in note

    def test_each_kind_of_row_has_its_own_figure(self):
        plain, later, *_ = summary_of(COHORT, [bs.mean(), bs.residual_life([85, 100])]).notes
        past = COHORT.sf(COHORT.last_time)
        assert f"mean. {percent(past)} of" in plain
        assert f"to times from 85 to 100, from {percent(past / COHORT.sf(85))} to 100%" in later

    def test_the_star_outlives_an_underflow(self):
        prior = bs.BetaStacy(bs.Exponential(rate=1))
        with pytest.warns(bs.BetaStacyWarning, match="scale"):
            model = prior.update([801, 802], [1, 0], entry=[800, 800])
        summary = summary_of(model, [bs.residual_life(800), bs.survival(802, given=800)])
        assert model.sf(802) == 0
        assert "tail: residual_life(800). Given survival to 800, 50% of" in summary.notes[0]

    def test_a_mixture_averages_its_components_ratios(self):
        priors = [bs.BetaStacy(bs.Exponential(median=m), 5) for m in (1, 9)]
        model = bs.Mixture(priors, weigh_by="mean").update([2, 4], [1, 0])
        share = model.weights @ [one.sf(4) / one.sf(1) for one in model.components]
        assert percent(share) in summary_of(model, bs.residual_life(1)).notes[0]


class TestPrintedTable:
    @pytest.mark.parametrize(
        ("value", "spread", "text"),
        [
            (0.6312, 7e4, "0.631"),
            (279384.2, 7e4, "279384"),
            (1.04, 30, "1.04"),
            (-0.00041, 0.3, "-0.00041"),
            (0.5, 0.3, "0.500"),
            (0, 0.3, "0.000"),
            (3.21e-12, 0.3, "3.21e-12"),
            (1 - 1.23e-8, 1e-8, "0.9999999877"),
        ],
    )
    def test_every_figure_has_its_own_digits(self, value, spread, text):
        assert number(value, spread) == text

    def test_equal_draws_are_counted(self):
        time = np.repeat([1, 2, 3, 4], [30, 40, 20, 10])
        joint = bs.fit_groups(np.tile(time, 2), group=np.repeat(["a", "b"], 100))
        joint = joint.sample(bs.median(), 2000, rng=1)
        equal = np.mean(joint["a"]["median"] == joint["b"]["median"])
        summary = joint.summary(contrast="both")
        assert [row.p_equal for row in summary.rows] == [None, None, equal, equal]
        assert f"the groups are equal in {percent(equal)} of draws" in summary.notes[-1]

    @pytest.mark.parametrize(
        ("labels", "control"),
        [
            (["drug", "Placebo"], "Placebo"),
            (["A + placebo", "B", "placebo"], "placebo"),
            (["active", "control arm"], "control arm"),
            (["control", "placebo"], None),
            (["a", "uncontrolled"], None),
            ([1, 2], None),
        ],
    )
    def test_a_control_that_is_not_the_reference(self, labels, control):
        joint = bs.Groups(dict.fromkeys(labels, bs.fit(TEN))).sample(bs.rmst(9), 20, rng=1)
        assert (f"pass reference={control!r}" in str(joint.summary())) == bool(control)
        assert ("advice" in joint.summary().to_dict()) == bool(control)
        for chosen in {"reference": labels[0]}, {"contrast": None}:
            assert "Reference:" not in str(joint.summary(**chosen))
