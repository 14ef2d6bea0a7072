"""Mean counts against R, against cases worked by hand, and against the literal sampler."""

import _thread
import signal
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from reference import counts as literal
from reference.montecarlo import assert_ks, assert_mean, assert_same_law, assert_shares
from scipy import stats

import betastacy as bs
from betastacy._core import weights
from betastacy._models import _recurrent
from betastacy._posterior import _weighting

DATA = Path(__file__).parents[2] / "examples" / "data"
CGD, VALVES = (pd.read_csv(DATA / f"{name}.csv") for name in ("cgd", "valve_seats"))


def cgd():
    return bs.fit_recurrent("stop", "infected", "arm", id="id", entry="start", data=CGD)


def valves(**options):
    return bs.fit_recurrent("time", "status", id="id", data=VALVES, **options)


def study(n=160):
    """Whole times, so that there are ties of every kind, with gaps, late entries and deaths."""
    rng, rows = np.random.default_rng(3), []
    for i in range(n):
        x, frailty = rng.normal(), rng.gamma(2, 0.5)
        fixed = i, int(x + 3 * rng.normal() > 0), x, i % 3, i // 2, 1 + i % 4
        for day in range(rng.choice([0, 0, 0, 1]), rng.integers(5, 12)):
            event, died = rng.random() < 0.3 * frailty, rng.random() < 0.05
            if died or rng.random() < 0.9:
                rows.append((*fixed, day, day + 1, event, event * rng.gamma(2), died))
            if died:
                break
    names = "id", "arm", "x", "stage", "family", "weight", "start", "stop", "event", "cost", "died"
    return dict(zip(names, map(np.array, zip(*rows, strict=True)), strict=True))


ROWS = study()


def fit(**options):
    columns = {"id": "id", "entry": "start", "terminal": "died", "cost": "cost"}
    return bs.fit_recurrent("stop", "event", "arm", data=ROWS, **columns, **options)


def drawn(model, t, size, rng):
    return model.sample({"x": bs.mean_count(t)}, size, rng=rng)


@pytest.fixture
def unwidened(monkeypatch):
    monkeypatch.setattr(_recurrent, "widen", lambda *_: None)


class TestReferenceValues:
    """From survival 3.5-3."""

    @pytest.mark.parametrize(
        ("arm", "count", "error"), [("placebo", 0.892972, 0.168189), ("rIFN-g", 0.27948, 0.073021)]
    )
    def test_cgd(self, arm, count, error, rng, unwidened):
        model = cgd()[arm]
        assert model.estimate(300) == pytest.approx(count, abs=5e-7)
        plain = drawn(model._other_priors().models["No prior"], 300, 40_000, rng)["x"]
        assert_mean(plain, count)
        assert plain.std() == pytest.approx(error, rel=0.05)

    def test_deaths_gaps_and_weights(self):
        """Its Nelson–Aalen increments of the events, times its Kaplan–Meier curve of the deaths."""
        columns = {"id": "id", "entry": "start", "terminal": "died", "weights": "weight"}
        model = bs.fit_recurrent("stop", "event", data=ROWS, **columns)
        assert model.estimate(7) == pytest.approx(1.627683536, abs=1e-9)

    def test_valve_seats(self):
        assert_allclose(valves().estimate([400, 650]), [0.658537, 1.32047], atol=5e-6)
        assert (valves().n, valves().events) == (41, 48)


class TestByHand:
    def test_events_at_the_start_at_a_death_and_at_the_last_visit(self):
        # 1/3 at 0, and 2/3 at 2, when a dies. Then 2/3 × 1/2 at 4, and 2/3 × 1 at 5.
        listed = [0, 2, 2, 4, 4, 5, 6], [1, 1, 1, 1, 0, 1, 0]
        died, ids = [0, 0, 1, 0, 0, 0, 0], list("aaabbcc")
        for entry in None, [0, 0, 2, 0, 4, 0, 5]:
            model = bs.fit_recurrent(*listed, id=ids, terminal=died, entry=entry)
            assert_allclose(model.estimate([0, 1, 2, 4, 5, 6]), np.array([1, 1, 3, 4, 6, 6]) / 3)
            table = model.risk_table([0, 2, 4, 6])
            assert_allclose(
                table[1:], [[3, 3, 2, 1], [1, 2, 1, 1], [0, 1, 1, 1], [1, *[2 / 3] * 3]]
            )
            start = drawn(model, 0, 4000, 1)["x"]
            assert_mean(start, 1 / 3, slack=0.1)

    def test_a_subject_in_a_gap_is_not_at_risk(self):
        rows = {"entry": [0, 5, 0, 3], "id": [1, 1, 2, 2], "cost": [0, np.nan, 7, 0]}
        model = bs.fit_recurrent([2, 9, 3, 9], [0, 0, 1, 0], **rows)
        assert model.estimate(9) == 7
        assert "Gaps in follow-up: 1," in str(drawn(model, 9, 9, 1).summary())

    def test_a_time_that_differs_by_rounding_counts(self):
        model = bs.fit_recurrent([0.1 + 0.2, 1], [1, 0], id=[1, 1])
        assert model.estimate(0.3) == 1
        assert drawn(model, [0.3, 1 + 1e-12], 50, 1)["x"].min() >= 1

    def test_no_events_give_jeffreys_posterior(self, rng):
        ends = np.arange(1.0, 21)
        model = bs.fit_recurrent(ends, 0 * ends, id=ends)
        assert_ks(drawn(model, 10, 20_000, rng)["x"], stats.gamma(0.5, scale=10 / 155).cdf)

    def test_two_groups_with_no_events_have_a_ratio(self, rng):
        ids = np.arange(40)
        draws = drawn(bs.fit_recurrent(1 + 0 * ids, 0 * ids, ids % 2, id=ids), 1, 20_000, rng)
        assert_ks(draws.ratio(0, 1)["x"], stats.f(1, 1).cdf)


@pytest.mark.parametrize(
    "design",
    [{}, {"strata": "stage"}, {"weights": "weight", "cluster": "family"}, {"adjust": "x"}],
    ids=lambda design: " ".join(design) or "plain",
)
def test_the_law_is_that_of_the_literal_sampler(design, rng, effort, unwidened):
    size, groups = 4000 * effort, fit(**design)
    units = ROWS[design.get("cluster", "id")]
    random = np.vstack([np.ones(160), rng.exponential(size=(size, 160))])
    if "adjust" in design:
        first = np.unique(ROWS["id"], return_index=True)[1]
        random = literal.propensity_weights(ROWS["x"][first], ROWS["arm"][first], random)
    each = random[:, units] * (ROWS["weight"] if "weights" in design else 1)
    strata, ours, theirs = ROWS.get(design.get("strata")), drawn(groups, [7, 3], size, rng), {}
    for arm, model in groups.items():
        events = rng.gamma(0.5, size=size)
        for column, t in enumerate([7, 3]):
            plain = literal.mean_count(ROWS, each, t, strata, ROWS["arm"] == arm)
            assert model.estimate(t) == pytest.approx(
                plain[0], rel=1e-3 if "adjust" in design else 1e-9
            )
            worth = model._data.worth_of_event(np.array(t)) * ROWS["cost"][ROWS["event"]].mean()
            theirs[arm] = plain[1:] + worth * events
            assert_same_law(ours[arm]["x"][:, column], theirs[arm])
    assert_same_law(ours.difference(1, 0)["x"][:, 1], theirs[1] - theirs[0])


def test_weights_that_are_drawn_afresh_give_the_same_bits(monkeypatch):
    groups = fit(strata="stage", adjust="x")
    kept = drawn(groups, [3, 7], 100, 1)
    monkeypatch.setattr(
        _weighting, "RandomWeights", lambda *a, **k: weights.RandomWeights(*a, keep=0, **k)
    )
    assert drawn(groups, [3, 7], 100, 1) == kept


def test_intervals_cover_when_a_few_have_most_events(rng, effort):
    """Without the widening, about 89% would. benchmarks/count_coverage.py has the whole study."""
    studies, held, n = 250 * effort, 0, 40
    for _ in range(studies):
        ids = np.r_[np.arange(n), np.repeat(np.arange(n), rng.poisson(rng.gamma(0.25, 8, n)))]
        event = np.arange(ids.size) >= n
        model = bs.fit_recurrent(np.where(event, rng.random(ids.size), 1), event, id=ids)
        held += 0.025 < np.mean(drawn(model, 1, 400, rng)["x"] < 2) < 0.975
    assert_shares(held, studies, np.clip(held / studies, 0.92, 0.97))


def test_widening_is_said_and_keeps_each_curve_rising(monkeypatch):
    times = np.linspace(0, 700, 40)
    wide = drawn(valves(), times, 2000, 1)
    assert (np.diff(wide["x"], prepend=0) >= 0).all()
    assert "intervals widened up to" in str(wide.summary())
    monkeypatch.setattr(_recurrent, "widen", lambda *_: None)
    assert wide["x"][:, -1].std() > 1.05 * drawn(valves(), times, 2000, 1)["x"][:, -1].std()


class TestStars:
    def notes(self, model, t):
        summary = drawn(model, t, 50, 1).summary()
        assert any(row.prior_tail for row in summary.rows) == bool(summary.notes)
        return " ".join(summary.notes)

    def test_sound_studies_have_no_notes(self):
        assert self.notes(cgd(), 300) == self.notes(valves(), [0, 400, 650]) == ""

    def test_few_events_and_few_at_risk(self):
        assert "that add to the count by then is 1," in self.notes(valves(), 70)
        assert "under 5 at risk" in self.notes(valves(), 761)
        assert "under 5 at risk" in self.notes(cgd()["placebo"], 370)  # an event among four

    def test_times_when_no_one_is_at_risk(self):
        late = CGD.assign(start=CGD.start + 100, stop=CGD.stop + 100)
        model = bs.fit_recurrent("stop", "infected", id="id", entry="start", data=late)
        assert "25% of the time has no one at risk" in self.notes(model, 400)
        ended = VALVES.groupby("id").time.transform("max") < 600
        assert "no one at risk" in self.notes(valves(strata=ended), 650)

    def test_a_death_among_very_few_stars_all_that_follows(self):
        rows = pd.concat(
            [CGD.assign(start=CGD.start.clip(0.5), stop=CGD.stop * 1.0, died=0), CGD[:1]]
        )
        rows.iloc[-1] = 999, "placebo", 0, 0.4, 0, 1
        model = bs.fit_recurrent(
            "stop", "infected", id="id", entry="start", terminal="died", data=rows
        )
        assert self.notes(model, 300).startswith("* Too little follow-up")

    def test_past_follow_up_is_refused_unless_all_have_died(self):
        with pytest.raises(ValueError, match=r"follow-up in .*'rIFN-g' ends at 414"):
            drawn(cgd(), 420, 9, 1)
        with pytest.raises(ValueError, match="follow-up ends at 761"):
            valves().estimate(800)
        assert valves(terminal=1 - VALVES.status).estimate(800) == pytest.approx(48 / 41)


class TestCurves:
    def test_the_bands_are_those_of_the_draws(self):
        curve = valves().curve([200, 650, 700], 500, rng=1)
        draws = drawn(valves(), [200, 650, 700], 500, 1)["x"]
        assert_allclose([curve.lower, curve.upper], np.quantile(draws, [0.025, 0.975], axis=0))
        assert_array_equal(curve.mean, draws.mean(axis=0))
        inside = (curve.simultaneous_lower <= draws) & (draws <= curve.simultaneous_upper)
        assert 0.95 <= inside.all(axis=1).mean() < 0.98
        assert np.isinf(valves().curve(size=5, rng=1).simultaneous_upper).all()

    def test_each_plotted_curve_stops_with_its_follow_up(self):
        ax = bs.plot.mean_count(cgd(), band="both", size=400, rng=1, ax=Figure().subplots())
        thick = [line.get_data() for line in ax.lines if line.get_linewidth() > 1.5]
        for (x, y), model in zip(thick, cgd().values(), strict=True):
            assert x[-1] == model.last_time
            assert_allclose(y[x < 350], model.estimate(x[x < 350]), atol=0.06)


def test_ctrl_c_stops_the_draws():
    handler, groups = signal.signal(signal.SIGINT, signal.default_int_handler), fit(adjust="x")
    try:
        threading.Timer(0.05, _thread.interrupt_main).start()
        with pytest.raises(KeyboardInterrupt):
            groups.sample(bs.mean_count(7), 10**7, workers=2)
    finally:
        signal.signal(signal.SIGINT, handler)


def trial(summary):
    return bs.Trial({1: 9, 2: 9}, accrual=6, looks=[bs.Look(time=9, success=0.9)], summary=summary)


REFUSED = {
    "sf has no meaning": lambda: valves().sf(1),
    "predict has no meaning": lambda: valves().predict(),
    r"rmst\(9\) has no meaning": lambda: valves().sample(bs.rmst(9)),
    "hazard_ratio has no meaning": lambda: cgd().sample(bs.hazard_ratio()),
    "logrank has no meaning": lambda: cgd().logrank(),
    "plot of survival.* has no meaning": lambda: bs.plot.survival(cgd(), ax=Figure().subplots()),
    "plot.mean_count needs": lambda: bs.plot.mean_count(bs.fit([1]), ax=Figure().subplots()),
    r"mean_count\(1\) needs recurrent": lambda: bs.fit([1, 2]).sample(bs.mean_count(1)),
    r"count\(2\) needs": lambda: bs.fit_groups([1, 2], [1, 1], [1, 2]).sample(bs.mean_count(2)),
    "cannot be grouped": lambda: bs.Groups({1: valves(), 2: bs.fit([1])}),
    "prior must be .* not Recurrent": lambda: bs.fit([1], prior=valves()),
    "a trial has only first": lambda: trial(bs.mean_count(3)),
    "not of recurrent": lambda: trial(bs.rmst(3)).simulate(valves()),
    "'grid' cannot be used": lambda: valves().sample(bs.mean_count(9), method="grid"),
    "population cannot": lambda: valves().sample(bs.mean_count(9), population=99),
    "given cannot": lambda: bs.report(valves(), bs.mean_count(9), "unwritten.html", given=1),
    "needs `?adjust": lambda: valves(target="all"),
    "unexpected keyword argument 'counts'": lambda: valves(counts="status"),
}  # fmt: skip


@pytest.mark.parametrize("words", REFUSED)
def test_what_has_no_meaning_is_refused(words):
    with pytest.raises((ValueError, TypeError), match=words):
        REFUSED[words]()
