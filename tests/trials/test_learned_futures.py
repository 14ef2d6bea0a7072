"""What a forecast learns, against closed forms and literal NumPy; and forecasts with no design."""

import datetime as dt
import pickle

import forecast_study as study
import numpy as np
import pandas as pd
import pytest
from reference.montecarlo import assert_cdf, assert_mean, assert_same_law
from scipy import stats

import betastacy as bs
from betastacy._trials import _forecasting

SURE = bs.BetaStacy(bs.Discrete([1e-9], [1]), 1e6)  # an event comes at enrolment


def blinded(rng, n=200, now=20, dropout=0.02):
    entry, life = rng.uniform(0, 18, n), study.lifetimes(rng, 1.5, 14, n)
    seen = np.minimum(now - entry, rng.exponential(1 / dropout, n))
    return {"time": np.minimum(life, seen), "event": life <= seen, "enrolled": entry, "now": now}


def one_arm(size, **design):
    look = bs.Look(time=99, success=0.9)
    return bs.Trial({"all": size}, looks=[look], summary=bs.survival(1), goal=0.5, **design)


def literal_hazards(time, event, size, rng):
    """The edges of the bins, and draws of the hazard in each, from one joint normal."""
    step, last = np.log(11) / 12, time.max()
    edges = last / 10 * np.expm1(step * np.arange(25))
    edges[12] = last
    events = np.pad(np.histogram(time[event], edges[:13])[0], (0, 12))
    exposure = (np.clip(time[:, None], edges[:-1], edges[1:]) - edges[:-1]).sum(axis=0)
    level, bins = np.log((event.sum() + 0.5) / time.sum()), np.arange(24)
    integral = step * (np.tri(24, k=-1) - (bins < 8))
    fits = []
    for wandering, lasting in (0.7, 0), (1.4, 0), (2.8, 0), (0.35, 1.5), (0.7, 1.5), (1.4, 1.5):
        slopes = lasting**2 + wandering**2 * np.exp(-2 * step * abs(bins[:, None] - bins))
        prior = integral @ slopes @ integral.T + 4 + 1e-8 * np.eye(24)
        f = np.zeros(24)
        for _ in range(40):
            means = exposure * np.exp(level + f)
            spread = np.eye(24) + prior * means
            f = np.linalg.solve(spread, prior @ (means * f + events - means))
        evidence = events @ f - means.sum() - f @ (events - means) / 2
        evidence -= np.linalg.slogdet(spread)[1] / 2
        fits.append((evidence, f, np.linalg.solve(spread, prior)))
    chances = np.exp([fit[0] - fits[0][0] for fit in fits])
    sizes = rng.multinomial(size, chances / chances.sum())
    logs = [
        rng.multivariate_normal(f, (covariance + covariance.T) / 2, n)
        for (_, f, covariance), n in zip(fits, sizes, strict=True)
    ]
    return edges, np.exp(level + np.vstack(logs))


@pytest.fixture(params=["subjects", "cohorts"])
def either_way(request, monkeypatch):
    monkeypatch.setattr(_forecasting, "_MANY", 0 if request.param == "cohorts" else 10**6)


class TestTheModel:
    def test_futures_are_those_of_literal_numpy(self, either_way, rng, effort):
        """With accrual to come, dropout, a warranty, and last visits before now."""
        data, size, total, warranty, date = blinded(rng), 2000 * effort, 260, 22, 31
        data["enrolled"] = entry = np.linspace(0, 19.9, 200)
        data["time"] = np.minimum(data["time"], 20 - entry)
        time, event = data["time"], data["event"]
        lost = ~event & (rng.random(200) < 0.2)
        outlook = bs.forecast(**data, lost=lost, total=total, warranty=warranty, size=size, rng=rng)

        edges, hazards = literal_hazards(time, event, size, rng)
        counts, tails, followed = [], [], ~event & ~lost
        for hazard in hazards:
            gaps = rng.exponential(20 / rng.gamma(200), total - 200)
            start, seen = (
                np.r_[entry[followed], 20 + gaps.cumsum()],
                np.r_[time[followed], 0 * gaps],
            )
            totals = np.r_[0, (hazard * np.diff(edges)).cumsum()]
            amounts = np.interp(seen, edges, totals) + rng.exponential(size=seen.size)
            life = np.interp(amounts, totals, edges)
            stay = seen + rng.exponential(time.sum() / rng.gamma(lost.sum()), seen.size)
            new = life <= np.minimum(stay, np.minimum(warranty, date - start))
            counts.append(event.sum() + new.sum())
            tails.append(np.sum(new & (life > time.max())))
        assert_same_law(outlook.events(date), np.array(counts))
        share = outlook.summary(date).rows[0]["tail_share"]
        assert_mean(tails - share * (counts - event.sum()), 0, slack=0.25)

    @pytest.mark.parametrize("plan", [20, stats.uniform(0, 20)])
    def test_enrolments_to_come_are_negative_binomial(self, plan, rng):
        """The plan has 100 by now, and is worth 2. There are 60."""
        entry = np.linspace(0, 10, 60)
        given = {"enrolled": entry, "now": 10, "prior": SURE, "size": 3000, "rng": rng}
        outlook = one_arm(200, accrual=plan).forecast(0 * entry + 1e-9, **given)
        for date in 14, 25:
            law = stats.nbinom(62, 102 / (102 + 10 * (date - 10)))
            assert_cdf(outlook.events(date) - 60, law.cdf, np.arange(139))

    def test_accrual_that_has_changed_goes_on_at_its_later_rate(self, rng):
        entry = np.r_[np.linspace(0, 4.9, 10), np.linspace(5.01, 10, 90)]
        outlook = bs.forecast(
            0 * entry + 1e-9, enrolled=entry, now=10, total=999, prior=SURE, rng=1
        )
        assert_cdf(outlook.events(12) - 100, stats.nbinom(90, 5 / 7).cdf, np.arange(70))

    @pytest.mark.parametrize("lost", [0, 2, 30])
    @pytest.mark.filterwarnings("ignore:This forecast rests mostly")
    def test_the_rate_of_dropout_is_gamma(self, lost, rng):
        """All who stay have the event at 12. The plan's rate of 0.02 is worth half a loss."""
        time = np.r_[np.full(lost, 1.0), np.full(50, 4.0)]
        trial = one_arm(time.size, accrual=0, dropout=bs.Exponential(rate=0.02))
        given = {"prior": bs.BetaStacy(bs.Discrete([12], [1])), "lost": time < 4, "size": 3000}
        outlook = trial.forecast(time, 0 * time, enrolled=0 * time, now=4, **given, rng=rng)
        assert_mean(outlook.events(13), 50 * (1 + 8 / (25 + time.sum())) ** -(lost + 0.5))

    def test_a_planned_end_of_follow_up_holds(self, rng):
        trial = one_arm(200, accrual=18, dropout=bs.Discrete([21], [1]))
        outlook = trial.forecast(**blinded(rng), size=200, rng=rng)
        assert np.array_equal(outlook.events(39), outlook.events(999))
        assert (outlook.events(39) > outlook.events(25)).all()

    @pytest.mark.parametrize("case", study.TRIALS[:-1] + study.FLEETS[-3:], ids=str)
    @pytest.mark.filterwarnings("ignore:This forecast rests mostly")
    @pytest.mark.filterwarnings("ignore:There are too few events to tell")
    def test_intervals_cover(self, case, rng, effort):
        """The short form of tests/forecast_study.py."""
        count = (25 if case in study.TRIALS else 6) * effort
        covered = 0
        for _ in range(count):
            outlook, events = case.forecast(rng, 128)
            lower, upper = np.quantile(outlook.events(case.date), [0.05, 0.95])
            covered += lower <= events <= upper
        assert stats.binom.cdf(covered, count, 0.85) > 1e-5


class TestNotes:
    def test_too_early_and_its_remedy(self, rng):
        entry = np.linspace(0, 18, 200)
        data = {"time": 20 - entry, "event": entry < 0.5, "enrolled": entry, "now": 20}
        given = data | {"size": 300, "rng": rng}
        early = bs.forecast(**given)
        assert early.to_pandas([20.01, 40])["too_early"].tolist() == [False, True]
        assert "too few events to tell: 6" in early.summary(40).notes[0]
        history = bs.fit(study.lifetimes(rng, 1.5, 40, 300))
        assert not bs.forecast(**given, prior=history).summary(40).notes

    @pytest.mark.parametrize(("every", "words"), [(5, "mostly on the tail"), (40, "too few")])
    def test_bare_draws_warn(self, every, words, either_way):
        entry, died = np.linspace(0, 18, 200), np.arange(200) % every == 0
        given = {"enrolled": entry, "now": 20, "size": 600, "rng": 1}
        rows = (20 - entry) / (1 + died), died
        outlook = bs.forecast(*rows, **given)
        outlook.events(20.1), outlook.event_time(died.sum()), outlook.event_time([])
        trial = one_arm(200, accrual=18).replace(looks=[bs.Look(events=190, success=0.9)])
        for draws in (
            lambda: outlook.events([21, 500]),
            lambda: outlook.event_time(190),
            lambda: trial.forecast(*rows, **given).end_time,
        ):
            with pytest.warns(bs.BetaStacyWarning, match=words):
                draws()

    def test_many_groups_need_many_events(self, rng):
        """Under a rising hazard, eight groups' 90% interval would cover about half the time."""
        entry, life = rng.uniform(0, 18, 300), study.lifetimes(rng, 2.5, 12, 300)
        rows = np.minimum(life, 18 - entry), life <= 18 - entry
        for groups in 2, 8:
            outlook = bs.forecast(*rows, np.arange(300) % groups, enrolled=entry, now=18, size=99)
            assert outlook.to_pandas([18.01, 30])["too_early"].tolist() == [False, groups > 2]
        assert "in each of 8 groups" in outlook.summary(30).notes[0]
        with pytest.raises(ValueError, match="group has 51 values, but a forecast takes 50"):
            bs.forecast(*rows, np.arange(300) % 51, enrolled=entry, now=18)

    def test_the_tail_is_judged_at_the_date_asked(self, rng):
        entry, died = np.linspace(0, 18, 200), np.arange(200) % 5 == 0
        time = (20 - entry) / (1 + died)
        outlook = bs.forecast(time, died, enrolled=entry, now=20, size=300, rng=rng)
        assert not outlook.summary(23).notes
        assert "rests mostly on the tail" in outlook.summary([23, 500]).notes[0]


class TestTheData:
    @pytest.mark.parametrize("lag", [0.3, 3])
    def test_those_seen_shortly_before_now_are_followed(self, lag, rng):
        entry, gaps = rng.uniform(0, 8, 200), np.r_[rng.uniform(0, lag, 196), 8, 9, 10, 11]
        outlook = bs.forecast(20 - entry - gaps, 0 * gaps, enrolled=entry, now=20, size=9)
        assert "196 still followed, 4 lost" in repr(outlook)

    def test_steady_losses_are_not_taken_for_visits(self, rng):
        data = blinded(rng, 2000, dropout=0.07)
        assert bs.forecast(**data)._interim.grace < 0.41

    @pytest.mark.parametrize("words", ["YN", "yn", ("Y", None), ("Y", ""), ("yes", "no")])
    def test_lost_in_words(self, words, rng):
        data, lost = blinded(rng) | {"size": 9, "rng": 1}, rng.random(200) < 0.3
        spelt = bs.forecast(**data, lost=[words[not one] for one in lost])
        assert repr(spelt) == repr(bs.forecast(**data, lost=lost))

    def test_counts_are_repeated_rows(self, either_way):
        rows, counts = (
            np.array([[2, 4, 6, 5, 9], [1, 1, 0, 0, 1], [0, 1, 0, 1, 0]]),
            [3, 2, 9, 8, 0],
        )
        rows[0, -1] = 6
        given = {"now": 6, "size": 50, "rng": 1}
        brief = bs.forecast(*rows[:2], enrolled=rows[2], counts=counts, **given)
        rows = rows.repeat(counts, axis=1)
        assert repr(brief) == repr(bs.forecast(*rows[:2], enrolled=rows[2], **given))

    def test_time_after_the_warranty_does_not_count(self, either_way):
        given = {"enrolled": [0, 0, 6], "counts": [30, 70, 50], "now": 12, "warranty": 8, "rng": 1}
        ages, ends = (bs.forecast([3, t, 6], [1, 0, 0], **given, size=99) for t in (12, 8))
        assert repr(ages) == repr(ends)
        assert "50 still followed, 0 lost, 70 out of warranty" in repr(ages)
        assert np.array_equal(ages.events(14.2), ages.events(np.inf))

    @pytest.mark.parametrize(
        ("given", "error", "message"),
        [
            ({"total": 2}, ValueError, "total is 2, but 3 have enrolled"),
            ({"total": 9, "enrolled": [3] * 3, "time": [0] * 3}, ValueError, "have none"),
            ({"warranty": 1.5}, ValueError, "after the warranty in 1 row"),
            ({"warranty": 0}, ValueError, "warranty must be positive"),
            ({"counts": [1, 0.5, 1]}, ValueError, "not a whole number"),
            ({"counts": [1, 1, 2e6], "prior": 1}, ValueError, "prior serves up to"),
            ({"lost": ["Y", "N", None]}, ValueError, "lost is missing"),
            ({"lost": ["Y", "N", "U"]}, ValueError, "'U' at position 2"),
            ({"now": "soon"}, TypeError, "now must be a date"),
            (
                {"now": "2024-01-09", "enrolled": ["2024-01-01"] * 2 + ["?"]},
                ValueError,
                "not a date",
            ),
            ({"now": "2024-01-02", "enrolled": ["2024-01-01"] * 3}, ValueError, "read as days"),
        ],
    )
    def test_refusals(self, given, error, message):
        with pytest.raises(error, match=message):
            bs.forecast(
                **{"time": [1, 2, 3], "event": [1, 1, 0], "enrolled": [0] * 3, "now": 3} | given
            )


class TestDates:
    FIRST, NOW = np.datetime64("2023-01-01"), np.datetime64("2024-08-23")

    @pytest.fixture
    def days(self, rng):
        entry, life = np.r_[0, rng.integers(0, 500, 149)], rng.integers(1, 900, 150)
        rows = {"time": np.minimum(life, 600 - entry), "event": life <= 600 - entry}
        return rows | {"enrolled": entry, "now": 600, "size": 200, "rng": 1}

    @pytest.mark.parametrize(
        "spelt",
        [np.asarray, pd.Series, np.ndarray.tolist, lambda dates: dates.astype(str)],
    )
    def test_answers_are_dates(self, days, spelt):
        plain = bs.forecast(**days)
        dates = {"enrolled": spelt(self.FIRST + days["enrolled"]), "now": dt.date(2024, 8, 23)}
        dated = bs.forecast(**days | dates)
        assert dated.now == self.NOW
        assert np.array_equal(dated.events(["2025-01-01"]), plain.events([731]))
        ranks = [1, days["event"].sum() + 5]
        expected = self.FIRST + np.ceil(plain.event_time(ranks)).astype(int)
        assert np.array_equal(dated.event_time(ranks), expected)
        assert dated.to_pandas().index.dtype.kind == "M"
        with pytest.raises(TypeError, match="date must be a date"):
            dated.events(731)

    @pytest.mark.parametrize("durations", [False, True])
    @pytest.mark.filterwarnings("ignore:This forecast rests mostly")
    def test_a_design_in_months(self, days, durations):
        time = days["time"].astype("m8[D]") if durations else days["time"] / 30.4375
        dates = {"time": time, "enrolled": self.FIRST + days["enrolled"], "now": self.NOW}
        outlook = one_arm(150, accrual=18, dropout=bs.Exponential(mean=50)).forecast(
            **days | dates, unit="months"
        )
        assert set(outlook.end_time) == {self.FIRST + 3014}  # 99 months
        assert np.isnat(outlook.event_time(150)).any()

    def test_months_that_are_read_as_days_warn_whoever_is_lost(self, days):
        dates = {"enrolled": self.FIRST + days["enrolled"], "now": self.NOW}
        given = days | dates | {"time": days["time"] / 30.4375, "lost": ["N"] * 150}
        with pytest.warns(bs.BetaStacyWarning, match="cover only 3.*read as days"):
            bs.forecast(**given)
        bs.forecast(**given, unit="months")

    @pytest.mark.parametrize(
        ("accrual", "unit", "word"), [(18, "days", "later"), (540, "months", "sooner")]
    )
    def test_a_design_in_another_unit_warns(self, days, accrual, unit, word):
        trial = one_arm(150, accrual=accrual).replace(looks=[bs.Look(events=140, success=0.9)])
        dates = {"enrolled": self.FIRST + days["enrolled"], "now": self.NOW, "unit": unit}
        with pytest.warns(bs.BetaStacyWarning, match=f"far {word} .*read as {unit}"):
            trial.forecast(**days | dates | {"time": days["time"].astype("m8[D]")})

    @pytest.mark.parametrize(("day", "words"), [(599.2, "is due now"), (598.9, "is in the past")])
    def test_a_look_is_due_on_its_day(self, days, day, words):
        looks = [bs.Look(time=day, futility=0.01), bs.Look(time=700, success=0.9)]
        dates = {"enrolled": self.FIRST + days["enrolled"], "now": self.NOW}
        outlook = one_arm(150, accrual=500).replace(looks=looks).forecast(**days | dates)
        assert f"Look 1 {words}" in repr(outlook)

    def test_a_date_before_the_first_enrolment_is_itself(self, days):
        dates = {"enrolled": self.FIRST + days["enrolled"], "now": self.NOW}
        assert bs.forecast(**days | dates).summary("2020-01-01").rows[0]["at"] == self.FIRST - 1096

    def test_a_look_that_may_never_come_still_prints(self):
        trial = one_arm(99, accrual=0).replace(looks=[bs.Look(events=99, success=0.9)])
        time = np.r_[np.arange(1, 21), np.full(79, 600)]
        given = {"enrolled": [self.FIRST] * 99, "now": self.NOW, "size": 99, "rng": 1}
        outlook = trial.forecast(time, time < 600, **given)
        assert "never" in repr(outlook)
        assert outlook.to_pandas().index[-1].year < 2050

    @pytest.mark.parametrize(("dated", "day"), [(True, 1), (False, 1), (False, 1 / 30.4375)])
    def test_times_that_count_both_ends(self, days, dated, day):
        entry, ends = days["enrolled"], np.sort((days["enrolled"] + days["time"])[days["event"]])
        when = (self.FIRST + entry, self.NOW) if dated else (entry * day, 600 * day)
        given = days | {"time": (days["time"] + 1) * day, "enrolled": when[0], "now": when[1]}
        outlook = bs.forecast(**given)
        assert ", 0 lost" in repr(outlook)
        assert "both their first day and their last" in repr(outlook)
        fifth = self.FIRST + ends[4] if dated else pytest.approx(ends[4] * day)
        assert outlook.event_time(5)[0] == fifth
        with pytest.raises(ValueError, match="lie in the future"):
            bs.forecast(**given | {"time": (days["time"] + 2) * day})


class TestWithNoDesign:
    def test_every_answer_comes_from_the_same_futures(self, either_way, rng):
        data = blinded(rng) | {"group": np.arange(200) % 2, "total": 250, "size": 520, "rng": 1}
        outlook = pickle.loads(pickle.dumps(bs.forecast(**data)))
        counts, k = outlook.events([30, 10, 25]), data["event"].sum() + 30
        assert np.array_equal(counts[:, 2], bs.forecast(**data).events(25))
        assert np.array_equal(outlook.event_time(k) <= 25, counts[:, 2] >= k)
        assert set(outlook.event_time(counts[0, 1] + np.arange(2))[0] <= 10) == {True, False}
        assert 0 < outlook.tail_share < 1

    @pytest.mark.parametrize("name", ["trial", "study", "success", "mcse", "end_time"])
    def test_what_needs_a_design_says_so(self, name, rng):
        with pytest.raises(AttributeError, match="has no design"):
            getattr(bs.forecast(**blinded(rng)), name)

    def test_saving_is_refused_by_name(self, rng, tmp_path):
        outlook = bs.forecast(**blinded(rng), size=9)
        for thing in outlook, outlook.summary():
            with pytest.raises(TypeError, match=type(thing).__name__):
                bs.save(thing, tmp_path / "outlook.bs")
