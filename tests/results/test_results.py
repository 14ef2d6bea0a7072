"""Summaries, contrasts and exports, on draws whose laws are known."""

import csv
import html
import io
import json
import pickle
import re
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import betastacy as bs
from betastacy import BetaStacyWarning
from betastacy._results import Draws, GroupDraws
from betastacy._results._diagnostics._follow_up import past_last
from betastacy._results._provenance import Element, Provenance

INF = np.inf
SOURCE = Provenance(154, 60, 0, None, "some prior", "exact", 12.0, 0.25, 0.0, {})
LABELS = ["=1+1", "$x_1$", "<b>", "_control", "-2", " @a", 'a,"b"\r\nc', "\x1b[31m"]


def draws_of(values, reach=1.0, moments=2, **facts):
    """Draws of "x", or of each array in a dict."""
    values = values if isinstance(values, dict) else {"x": values}
    values = {name: np.asarray(array, dtype=float) for name, array in values.items()}
    source = replace(SOURCE, **facts)

    def element(label, draws):
        last = -INF if source.last_time is None else source.last_time
        tail = past_last(last, reach, -INF, source.tail_mass, draws)
        return Element(label, moments, findings=(tail,) if tail else ())

    def elements(array):
        if array.ndim == 1:
            return (element("", array),)
        return tuple(element(f"t={i}", draws) for i, draws in enumerate(array.T))

    columns = {name: elements(array) for name, array in values.items()}
    return Draws(values, lambda: replace(source, columns=columns))


def groups_of(**arrays):
    return GroupDraws({label: draws_of(array) for label, array in arrays.items()})


def row_of(values, **options):
    return draws_of(values).summary(**options).rows[0]


def words(summary):
    return " ".join(str(summary).split())


class TestStatistics:
    @pytest.mark.parametrize("size", [2, 7, 200_000])
    @pytest.mark.parametrize("level", [0.5, 0.95, 0.999])
    def test_agree_with_numpy(self, size, level):
        x = np.random.default_rng(1).gamma(2, size=size)
        before = x.copy()
        row = row_of(x, level=level, margin=1.5)
        ends = np.quantile(x, [(1 - level) / 2, 0.5, (1 + level) / 2])
        np.testing.assert_allclose([row.lower, row.median, row.upper], ends, rtol=1e-12)
        expected = [x.mean(), x.std(ddof=1), stats.sem(x), np.mean(x > 1.5)]
        np.testing.assert_allclose([row.mean, row.sd, row.mcse, row.p_margin], expected, rtol=1e-12)
        np.testing.assert_array_equal(x, before)

    @pytest.mark.parametrize(
        ("law", "expected"),
        [(stats.expon, (0, -np.log(0.1))), (stats.norm, stats.norm.interval(0.9))],
    )
    def test_highest_density_interval(self, law, expected):
        x = law.ppf((np.arange(20_000) + 0.5) / 20_000)
        row = row_of(x, level=0.9, interval="highest-density")
        np.testing.assert_allclose([row.lower, row.upper], expected, atol=1e-3)

    @pytest.mark.parametrize("scale", [1e-300, 1e300])
    def test_extreme_scales(self, scale):
        summary = draws_of(np.array([1, 2, 3]) * scale).summary()
        assert summary.rows[0].sd / scale == pytest.approx(1)
        assert f"{2 * scale:g}" in str(summary)

    def test_constant_draws(self):
        row = row_of(np.full(1000, 0.1))
        assert (row.mean, row.sd, row.lower, row.upper) == (0.1, 0, 0.1, 0.1)

    @pytest.mark.parametrize("interval", ["equal-tailed", "highest-density"])
    def test_one_draw(self, interval):
        summary = draws_of([3.0]).summary(interval=interval)
        row = summary.rows[0]
        assert (row.mean, row.sd, row.mcse, row.lower, row.upper) == (3, None, None, 3, 3)
        assert "nan" not in str(summary)

    @pytest.mark.unsanitized
    def test_memory_is_one_column(self):
        draws = draws_of(np.random.default_rng(1).random((1_000_000, 2)), reach=None)
        tracemalloc.start()
        draws.summary(interval="highest-density")
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 1.3 * 8 * draws.size

    @pytest.mark.parametrize(
        ("option", "value", "error"),
        [
            ("level", 95, ValueError),
            ("level", np.nan, ValueError),
            ("level", "0.9", TypeError),
            ("interval", "hpd", ValueError),
            ("margin", {"y": 1}, ValueError),
            ("margin", np.nan, ValueError),
            ("margin", [1, 2], TypeError),
        ],
    )
    def test_bad_options(self, option, value, error):
        with pytest.raises(error, match=option):
            row_of([1, 2], **{option: value})


class TestNotFinite:
    @pytest.mark.parametrize("interval", ["equal-tailed", "highest-density"])
    def test_quantile_not_reached(self, interval):
        summary = draws_of([*range(70), *[INF] * 30], prior=None).summary(interval=interval)
        row = summary.rows[0]
        assert (row.mean, row.sd, row.median, row.upper) == (None, None, 49.5, INF)
        assert row.infinite == 0.3
        assert 2 < row.lower <= 5
        assert "infinite in 30% of draws" in words(summary)

    @pytest.mark.parametrize("interval", ["equal-tailed", "highest-density"])
    @pytest.mark.parametrize(
        "x", [[INF], [INF] * 9, [-INF, INF], [-INF, 0, INF], [-INF, 1], [np.nan], [np.nan, INF, 1]]
    )
    def test_no_nan_gets_out(self, x, interval):
        summary = draws_of(x).summary(interval=interval, margin=0)
        assert not any(value != value for value in summary.rows[0])
        assert not re.search(r"\bnan\b", str(summary) + summary.to_csv() + summary._repr_html_())
        assert json.loads(json.dumps(summary.to_dict(), allow_nan=False))["notes"]

    def test_zero_denominators(self):
        joint = groups_of(a=[0, 1, 2, 6], b=[0, 0, 4, 2])
        with pytest.warns(BetaStacyWarning, match="undefined .* 25% of draws"):
            summary = joint.ratio("a", "b").summary()
        row = summary.rows[0]
        assert (row.undefined, row.infinite, row.median, row.mean) == (0.25, 0.25, 3, None)
        assert row.p_greater == 2 / 3
        assert "describe only the other draws" in words(summary)
        assert summary.to_dict()["rows"][0]["upper"] == "Infinity"

    def test_both_medians_unreached(self):
        joint = groups_of(a=[INF, 3, 5], b=[INF, 1, 1])
        with pytest.warns(BetaStacyWarning, match="33.3%"):
            joint.difference("a", "b")
        assert "x (a - b): undefined" in words(joint.summary(reference="b"))

    def test_moments_that_do_not_exist(self):
        none, one = (draws_of([1, 2, 6], moments=k).summary() for k in (0, 1))
        assert (none.rows[0].mean, none.rows[0].sd, none.rows[0].median) == (None, None, 2)
        assert (one.rows[0].mean, one.rows[0].sd, one.rows[0].mcse) == (3, None, None)
        assert "mean and sd do not exist" in words(none)

    def test_contrasts_inherit_missing_moments(self):
        joint = GroupDraws({"a": draws_of([1, 2]), "b": draws_of([1, 4], moments=0)})
        assert joint.difference("a", "b").summary().rows[0].mean is None
        assert joint.ratio("b", "a").summary().rows[0].mean is None
        assert joint.ratio("a", "b").summary().rows[0].mean == 0.75

    def test_ratio_with_denominator_near_zero_is_flagged(self):
        a, b = np.random.default_rng(1).random((2, 10_000))  # a / b has no mean
        assert "extreme draws" in words(groups_of(a=a, b=b).ratio("a", "b").summary())
        assert not groups_of(a=a, b=b + 1).ratio("a", "b").summary().notes


class TestPriorTail:
    @pytest.mark.parametrize(
        ("facts", "marked"),
        [
            ({"reach": 12.0}, False),
            ({"reach": 12.1}, True),
            ({"reach": INF}, True),
            ({"reach": INF, "tail_mass": 0.0}, False),
            ({"reach": None, "last_time": 20.0}, False),
            ({"reach": None}, True),
            ({"last_time": None}, True),
        ],
    )
    def test_mark(self, facts, marked):
        summary = draws_of([1, 2, 3, 13], **facts).summary()
        assert summary.rows[0].prior_tail is marked
        assert ("x *" in str(summary)) is marked
        assert bool(summary.notes) is marked

    def test_nothing_rests_on_a_prior_that_is_not_there(self):
        rows = np.arange(1, 41), np.arange(40) < 20
        for fit, marked in (bs.fit, True), (bs.lo, False):
            notes = fit(*rows).sample(bs.quantile(0.6), 500, rng=1).summary().notes
            assert any("prior's tail" in note for note in notes) is marked

    @pytest.mark.parametrize(
        ("past", "marked"), [([13] * 5, False), ([13] * 6, True), ([100], True), ([INF], True)]
    )
    def test_a_quantile_whose_interval_or_sd_the_tail_moves(self, past, marked):
        draws = draws_of(np.r_[np.linspace(4, 12, 1000 - len(past)), past], reach=None)
        assert draws.summary().rows[0].prior_tail is marked

    def test_note_gives_the_shares(self):
        (note,) = draws_of([1, 13], reach=None).summary().notes
        assert "x (in 50% of draws)" in note
        assert "25% of the posterior mass lies past the last observation, at 12" in note

    def test_long_lists_are_cut_short(self):
        (note,) = draws_of(np.ones((2, 100)), reach=INF).summary().notes
        assert "x[t=7] and 92 more." in note

    def test_gaps_in_the_risk_set_are_stated(self):
        prior = bs.BetaStacy(bs.Exponential(median=1))
        summary = prior.update([2, 4], [0, 0], entry=[1, 3]).sample(bs.rmst(4), 2, rng=1).summary()
        # S halves over (0, 1] and over (2, 3]. In between, its factor is (1/4 + 1) / (1/2 + 1).
        assert summary.to_dict()["groups"][0]["gap_mass"] == pytest.approx(1 / 2 + 5 / 24)
        assert "70.8% of the posterior mass lies in stretches" in words(summary)
        for covered in prior.update([2, 4], entry=[0, 2]), bs.lo([2, 4], [0, 1], entry=[1, 3]):
            assert "no one at risk" not in words(covered.sample(bs.rmst(4), 2, rng=1).summary())

    def test_contrast_names_the_group_that_ran_out(self):
        joint = GroupDraws({"a": draws_of([1, 2], 15), "b": draws_of([2, 3], 15, last_time=20.0)})
        assert [row.prior_tail for row in joint.summary().rows] == [True, False, True]
        (note,) = joint.difference("b", "a").summary().notes
        assert "tail in a:" in note

    def test_function_is_marked_only_for_what_it_reads(self):
        joint = GroupDraws({"a": draws_of([1, 2], 15, moments=0), "b": draws_of([1, 4])})
        near = joint.apply(lambda g: g["b"]["x"] ** 2).summary().rows[0]
        far = joint.apply(lambda g: g["b"]["x"] > g["a"]["x"]).summary().rows[0]
        assert (near.prior_tail, near.mean, far.prior_tail, far.mean) == (False, 8.5, True, 0.5)


class TestGroups:
    def test_contrasts_of_normals(self):
        a, b = np.random.default_rng(1).normal([[11], [10]], 1, (2, 40_000))
        joint = groups_of(a=a, b=b)
        np.testing.assert_array_equal(joint.difference("a", "b")["x"], a - b)
        np.testing.assert_array_equal(joint.ratio("a", "b")["x"], a / b)
        rows = joint.summary(reference="b", contrast="both", margin=-1).rows
        assert [row.contrast for row in rows] == [None, None, "difference", "ratio"]
        assert [row.margin for row in rows] == [None, None, -1, None]
        error = 5 * 0.5 / np.sqrt(40_000)
        assert rows[2].p_greater == rows[3].p_greater == joint.probability_best()["a"]
        assert rows[2].p_greater == pytest.approx(stats.norm.cdf(1 / 2**0.5), abs=error)
        assert rows[2].p_margin == pytest.approx(stats.norm.cdf(2 / 2**0.5), abs=error)

    def test_every_group_against_a_reference(self):
        joint = GroupDraws({2: draws_of([6]), 0: draws_of([2]), 1: draws_of([1])})
        assert {g: d["x"][0] for g, d in joint.against(0, contrast="ratio").items()} == {
            2: 3,
            1: 0.5,
        }
        assert [row.mean for row in joint.summary(reference=0).rows[3:]] == [4, -1]
        assert [row.reference for row in joint.summary().rows[3:]] == [2, 2]
        assert [row.p_margin for row in joint.summary(contrast=None, margin=1).rows] == [1, 1, 0]

    def test_one_group_has_no_contrast(self):
        assert len(groups_of(a=[1, 2]).summary().rows) == 1

    def test_ties_for_best_are_shared(self):
        joint = groups_of(a=[3, INF, 1, 0], b=[1, INF, 1, 2], c=[2, 0, 1, 1])
        expected = {"a": 11 / 24, "b": 11 / 24, "c": 2 / 24}
        assert joint.probability_best() == pytest.approx(expected)
        assert joint.probability_best(larger_is_better=False) == pytest.approx(
            dict.fromkeys("abc", 1 / 3)
        )

    def test_best_at_each_time(self):
        best = groups_of(a=[[1, 0], [1, 2]], b=[[0, 1], [0, 1]]).probability_best("x")
        np.testing.assert_array_equal([best["a"], best["b"]], [[1, 0.5], [0, 0.5]])

    @pytest.mark.parametrize(
        ("call", "error", "message"),
        [
            (lambda j: j["z"], KeyError, r"\['a', 'b'\]"),
            (lambda j: j["a"]["z"], KeyError, r"\['x'\]"),
            (lambda j: j.difference("a", "z"), ValueError, "second must be one of"),
            (lambda j: j.summary(reference="z"), ValueError, "reference must be one of"),
            (lambda j: j.summary(contrast="odds"), ValueError, "contrast"),
            (lambda j: j.against("a", contrast="both"), ValueError, "contrast"),
            (lambda j: j.probability_best("z"), ValueError, "name must be"),
            (lambda j: j.probability_best(), ValueError, "NaN"),
            (lambda j: j.probability_best(larger_is_better="no"), TypeError, "larger_is_better"),
            (lambda j: j.apply(lambda g: 1.0), ValueError, "a row for each draw"),
            (lambda j: j.apply(lambda g: None), TypeError, "real numbers"),
            (lambda j: j.apply(lambda g: g["a"]["x"].sort()), ValueError, "read-only"),
        ],
    )
    def test_mistakes(self, call, error, message):
        with pytest.raises(error, match=message):
            call(groups_of(a=[1, 2], b=[3, np.nan]))


class TestOutput:
    def test_printed_table(self):
        x = np.linspace(0, 1, 1001)
        facts = {"dropped": 3, "unit": "days"}
        joint = GroupDraws(
            {"old": draws_of(x, **facts), "new": draws_of(2 * x, n=9.5, method="grid", **facts)}
        )
        assert str(joint.summary()).splitlines() == [
            "Data (old): n = 154, events = 60",
            "Data (new): n = 9.5, events = 60",
            "Rows dropped for missing values: 3",
            "Time unit: days",
            "Prior: some prior",
            "Method (old): exact",
            "Method (new): grid",
            "Draws: 1,001, with equal-tailed credible intervals",
            "",
            "old         mean     sd  median    95% interval  MC error",
            "  x        0.500  0.289   0.500  [0.025, 0.975]    0.0091",
            "",
            "new         mean     sd  median    95% interval  MC error",
            "  x        1.000  0.578   1.000  [0.050, 1.950]     0.018",
            "",
            "new - old   mean     sd  median    95% interval  MC error   P(>0)",
            "  x        0.500  0.289   0.500  [0.025, 0.975]    0.0091  >0.999",
        ]

    @pytest.mark.parametrize("label", LABELS)
    def test_labels_stay_text(self, label):
        joint = GroupDraws({g: draws_of({label: [-1, -3]}, 20) for g in (label, "other")})
        summary = joint.summary()
        records = list(csv.DictReader(io.StringIO(summary.to_csv(), newline="")))
        expected = "'" + label if label.strip()[0] in "=-@" else label.replace("\x1b", "\\x1b")
        assert records[0]["group"] == records[0]["name"] == records[2]["reference"] == expected
        assert records[0]["mean"] == "-2.0"
        assert summary.to_dict()["rows"][0]["group"] == label
        assert not set(str(summary)) & set("\r\x1b")

        page = joint._repr_html_()
        tags = set(re.findall(r"</?(\w+)", page))
        assert tags <= {"div", "p", "br", "table", "tbody", "tr", "th", "td", "span"}
        assert not re.search(r"\$[^<]*\$", page)
        assert repr(label)[1:-1] in html.unescape(re.sub("<[^>]*>", "", page))

    def test_labels_of_any_type_fit_json(self):
        labels = [np.int64(1), True, np.datetime64("2020-01-01"), ("a", 1)]
        for label, expected in zip(labels, [1, True, "2020-01-01", "('a', 1)"], strict=True):
            facts = GroupDraws({label: draws_of([1], n=np.float64(2))}).summary().to_dict()
            assert json.loads(json.dumps(facts))["groups"][0]["group"] == expected

    def test_dropped_rows_of_separate_fits_add_up(self):
        joint = GroupDraws({"a": draws_of([1], dropped=2), "b": draws_of([1], dropped=3)})
        assert joint.summary().to_dict()["dropped"] == 5

    def test_pickled_contrasts(self):
        joint = groups_of(a=[1, 2], b=[3, 5])
        for result in joint.ratio("a", "b"), joint.apply(lambda g: g["a"]["x"]):
            copy = pickle.loads(pickle.dumps(result))
            assert copy == result
            assert str(pickle.loads(pickle.dumps(copy.summary()))) == str(result.summary())
        assert joint["a"] != joint["b"]

    def test_provenance_is_asked_for_late_and_once(self):
        calls = []
        source = replace(SOURCE, columns={"x": (Element(""),)})
        draws = Draws({"x": np.ones(2)}, lambda: calls.append(1) or source)
        GroupDraws({"a": draws, "b": draws}).difference("a", "b")["x"]
        assert not calls
        draws.summary(), draws.summary()
        assert calls == [1]

    @pytest.fixture
    def joint(self):
        x = np.arange(30.0).reshape(10, 3)
        return GroupDraws({g: draws_of({"x": g * x[:, 0], "s": g * x[:, 1:]}) for g in (1, 2)})

    def test_pandas(self, joint):
        frame = joint.to_pandas()
        assert frame[2].columns.tolist() == ["x", "s[t=0]", "s[t=1]"]
        np.testing.assert_array_equal(frame[2, "s[t=1]"], joint[2]["s"][:, 1])
        table = joint.summary().to_pandas()
        assert table["p_greater"].dtype == float
        assert table["reference"].tolist() == [None] * 6 + [1] * 3
        assert table["mean"].iloc[-1] == pytest.approx(15.5)
        assert table.attrs["groups"][0]["n"] == 154

    def test_arviz(self, joint):
        posterior = joint.to_arviz().posterior
        assert posterior["s"].dims == ("chain", "draw", "group", "s_element")
        chosen = posterior["s"].sel(chain=0, group="2", s_element="t=1")
        np.testing.assert_array_equal(chosen, joint[2]["s"][:, 1])
        np.testing.assert_array_equal(joint[1].to_arviz().posterior["x"][0], joint[1]["x"])
        with pytest.raises(ValueError, match="another name"):
            draws_of({"draw": [1, 2]}).to_arviz()
