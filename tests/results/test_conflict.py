"""The note for a prior that the data contradict, and what is said of earlier data in a prior."""

import numpy as np
import pytest
from scipy import stats

import betastacy as bs
from betastacy._results._diagnostics._conflict import PriorConflict

HALF = bs.BetaStacy(bs.Exponential(rate=0.5), 100)


def notes_on(model):
    """With no draws, which would take most of the time."""
    return list(PriorConflict(model._fitted()).notes())


def cohort(rng, n, scale=1, shape=1):
    life = scale * rng.weibull(shape, n)
    return np.minimum(life, 2), life <= 2


def summary_of(model):
    return model.sample(bs.rmst(1), 20, rng=1).summary()


def conflicts(model):
    return [note for note in summary_of(model).notes if "conflict" in note]


def test_in_level(rng):
    time, event = cohort(rng, 150)
    (note,) = conflicts(HALF.update(time, event))
    assert f"{event.sum()} against {time.sum() / 2:.1f} from 0 to 2" in note


def test_in_shape_alone(rng):
    time, event = cohort(rng, 150, shape=2.5)
    for prior in 100, bs.BetaStacy(bs.Exponential(rate=event.sum() / time.sum()), 100):
        (note,) = conflicts(bs.fit(time, event, prior=prior))
        assert note.count("against") > 1


def test_under_any_kind_of_prior(rng):
    time, event = cohort(rng, 200)
    assert conflicts(bs.fit_competing(time, event * rng.integers(1, 3, 200), prior=HALF))
    assert conflicts(HALF.with_precision(lambda t: 100 / (1 + t)).update(time, event))
    assert conflicts(bs.BetaStacy(stats.geom(0.2), 100).update(rng.geometric(0.5, 200)))
    assert conflicts(bs.fit(time, event, prior=bs.fit(*cohort(rng, 200, 2))))
    assert "conflict" in HALF.update(time, event).curve([1], 20, rng=1).notes[0]


def test_earlier_subjects_who_had_no_events_so_early(rng):
    history, (time, event) = bs.fit(*cohort(rng, 200)), cohort(rng, 60)
    for prior in history, bs.Mixture.robust(history):
        assert conflicts(bs.fit(time / 1e4, event, prior=prior))


@pytest.mark.filterwarnings("ignore:The mixture gives")
def test_a_mixture_whose_weights_go_by_ties(rng):
    posterior = bs.Mixture([HALF, bs.BetaStacy(bs.Exponential(rate=1))]).update(*cohort(rng, 150))
    assert posterior.weights[0] > 0.99
    assert conflicts(posterior)


def test_a_prior_with_too_little_weight_to_matter(rng):
    assert not conflicts(HALF.with_precision(1).update(*cohort(rng, 30)))
    assert not conflicts(HALF.with_precision(5).update(*cohort(rng, 5000)))


@pytest.mark.parametrize("rounding", [None, np.ceil, np.floor, "history"])
def test_is_rare_under_agreement(rounding, rng):
    notes, trials = 0, 300
    for _ in range(trials):
        time, event = cohort(rng, 150, 2)
        prior = bs.fit(*cohort(rng, 100, 2)) if rounding == "history" else HALF
        time = rounding(time * 5) / 5 if callable(rounding) else time
        notes += bool(notes_on(bs.fit(time, event, prior=prior)))
    assert notes <= stats.binom.isf(1e-4, trials, 0.01)


def test_one_history_for_every_arm_is_announced(rng):
    history, (time, event) = bs.fit(*cohort(rng, 200)), cohort(rng, 60)
    arm = np.repeat(["a", "b"], 30)
    for prior in history, bs.Mixture.robust(history):
        summary = summary_of(bs.fit_groups(time, event, arm, prior=prior))
        assert "The same 200 earlier subjects are borrowed by each of a, b." in summary.notes[-1]
    arms = bs.fit_groups(time, event, arm, prior={"a": history, "b": None})
    summary = summary_of(arms)
    assert "Borrowed (a): n counts 200 earlier subjects" in str(summary)
    assert "30 are new" in str(summary)
    assert not any("The same" in note for note in summary.notes)
    for unborrowed in history, history.update(time, event), arms["a"].prior.update(time, event):
        assert "Borrowed" not in str(summary_of(unborrowed))


def test_earlier_subjects_in_a_fitted_mixture(rng):
    earlier, new = cohort(rng, 300), cohort(rng, 60, 0.25)
    vague = [bs.BetaStacy(bs.Exponential(rate=rate)) for rate in (1, 2)]
    for mixture in bs.Mixture(vague, weigh_by="mean"), bs.Mixture.robust(HALF):
        model = bs.fit(*new, prior=mixture.update(*earlier))
        assert "conflict with the earlier data" in conflicts(model)[0]
        assert "n counts 300 earlier subjects" in str(summary_of(model))


class TestSharesOfCauses:
    @staticmethod
    def fitted(rng, precision, **options):
        time, event = cohort(rng, 200, 2)
        cause = event * rng.choice([1, 2], 200, p=[0.1, 0.9])
        return bs.fit_competing(time, cause, prior=HALF.with_precision(precision), **options)

    @pytest.mark.parametrize("design", [{}, {"strata": np.arange(200) % 2}])
    def test_equal_ones_under_a_strong_prior(self, design, rng):
        model = self.fitted(rng, 100, **design)
        assert "shares of the causes" in conflicts(model)[-1]
        assert f"against {model.events / 2:.1f}." in conflicts(model)[-1]

    def test_a_weak_prior_may_have_any(self, rng):
        assert not conflicts(self.fitted(rng, 1))

    def test_all_the_tests_together_seldom_raise_a_false_alarm(self, rng):
        models = (self.fitted(rng, 100, shares={1: 0.1, 2: 0.9}) for _ in range(500))
        notes = sum(bool(notes_on(model)) for model in models)
        assert notes <= stats.binom.isf(1e-4, 500, 0.01)


@pytest.mark.parametrize(("n", "precision", "noted"), [(30, 50, 1), (300, 20, 0), (2, 1, 0)])
def test_the_default_mean_under_a_large_precision(n, precision, noted, rng):
    arms = bs.fit_groups(*cohort(rng, 2 * n), np.arange(2 * n) % 2, prior=precision)
    assert sum("counts them twice" in note for note in summary_of(arms).notes) == noted
    stated = HALF.with_precision(precision).update(*cohort(rng, n))
    assert "twice" not in str(summary_of(stated))
