"""What a user reads of subgroups: the rows, the table, the forest plot and the refusals."""

import csv
import io
import itertools
import json

import numpy as np
import pytest

import betastacy as bs

pd = pytest.importorskip("pandas")
Figure = pytest.importorskip("matplotlib.figure").Figure

WANTED = {"hr": bs.hazard_ratio(), "alive": bs.survival([1, 2])}


@pytest.fixture
def frame():
    rng, n = np.random.default_rng(5), 360
    arm = np.array(["control", "low", "high"])[np.arange(n) % 3]
    sex = rng.choice(["F", "M"], n)
    life = rng.exponential(np.where((arm == "high") & (sex == "M"), 6, 2))
    stage = pd.Categorical(rng.choice(["mild", "bad", "worst"], n), ["mild", "bad", "worst"])
    columns = {"time": life.clip(0, 4), "event": life < 4, "age": rng.uniform(30, 80, n)}
    return pd.DataFrame(columns | {"arm": arm, "sex": sex, "stage": stage})


def fitted(frame, by=("sex", "stage"), **options):
    return bs.fit_subgroups("time", "event", "arm", by=by, data=frame, **options)


def summarised(frame, by=("sex", "stage"), wanted=WANTED, **options):
    return fitted(frame, by, **options).sample(wanted, 300, rng=1).summary(reference="control")


def lines(summary, **options):
    return {line.title: line.cells for line in summary.table(**options).rows}


class TestRows:
    def test_each_is_from_the_draws_and_has_its_counts(self, frame):
        drawn = fitted(frame).sample(WANTED, 1001, rng=1)
        summary = drawn.summary(reference="control", level=0.9)
        assert len(summary.rows) == (1 + 5 + 3) * 2 * 3

        def effect(row, level):
            groups = drawn[row.factor, level] if row.factor else drawn.overall
            values = getattr(groups, row.contrast)(row.group, "control")[row.name]
            return values if row.name == "hr" else values[:, int(row.element[-1]) - 1]

        for row in summary.rows:
            values, ratio = effect(row, row.level), row.contrast == "ratio"
            if row.versus:
                values = (np.divide if ratio else np.subtract)(values, effect(row, row.versus))
                assert (row.versus, row.n) == ({"sex": "F", "stage": "mild"}[row.factor], None)
            else:
                own = frame[frame[row.factor] == row.level] if row.factor else frame
                events = [own.event[own.arm == arm] for arm in (row.group, row.reference)]
                assert row[-4:] == tuple(x for one in events for x in (len(one), one.sum()))
            expected = *np.quantile(values, [0.05, 0.5, 0.95]), np.mean(values > ratio)
            assert (row.lower, row.median, row.upper, row.p_greater) == pytest.approx(expected)

    def test_they_go_to_csv_json_and_pandas(self, frame):
        summary = summarised(frame, {"=age": pd.cut(frame.age, [0, 60, 99])})
        records = list(csv.DictReader(io.StringIO(summary.to_csv())))
        plain = json.loads(json.dumps(summary.to_dict(), allow_nan=False))["rows"]
        assert (records[-1]["factor"], plain[-1]["versus"]) == ("'=age", "(0, 60]")
        medians = [row.median for row in summary.rows]
        assert medians == [float(one["median"]) for one in records] == [x["median"] for x in plain]
        assert summary.to_pandas()["median"].tolist() == medians

    def test_the_table_says_who_gains_more(self, frame):
        summary = summarised(frame[frame.arm != "low"], "sex", bs.hazard_ratio())
        assert [*lines(summary)] == ["All patients", "sex", "F", "M", "M vs F"]
        assert lines(summary)["M"][3] == ">99.9%"
        later, sooner = (lines(summary, better=x)["M vs F"][3] for x in ("later", "sooner"))
        assert float(later.strip(">").split("%")[0]) > 95 > 5 > float(sooner.strip("<")[:3])
        assert summary.table().columns[3] == "Hazard ratio, high vs control"
        assert repr(summary) == repr(summary.table())

    def test_a_summary_with_no_better_side_has_no_gain(self, frame):
        cell = lines(summarised(frame, "sex", bs.expectation(np.cos)))["M vs F"][3]
        assert cell.endswith("% (larger)")

    def test_a_factor_that_is_adjusted_for_needs_no_note(self, frame):
        assert not summarised(frame, "sex", adjust=["sex", "stage"]).notes
        assert not fitted(frame, adjust="sex").overall.sample(WANTED, 9).summary().notes

    def test_no_note_advises_a_prior_that_is_refused(self, frame):
        summary = summarised(frame, "sex", bs.rmst(9))
        for notes in summary.notes, summary.table().notes:
            assert "prior's tail" in notes[0]
            assert "extrapolat" not in " ".join(notes).lower()

    def test_a_margin_is_for_the_effects(self, frame):
        summary = fitted(frame).sample(bs.survival(1), 99, rng=1).summary(margin=0.05)
        assert {(row.versus is None, row.margin) for row in summary.rows} == {(1, 0.05), (0, None)}
        assert lines(summary)["M"][4].endswith("(over 5 points)")

    def test_medians_that_are_not_reached_have_no_contrast(self, frame):
        frame.loc[frame.sex == "M", "event"] &= frame.time < 0.4
        cells = lines(summarised(frame[frame.arm != "low"], "sex", bs.median()))
        assert (cells["M"][2], cells["M vs F"][2:]) == ("NE", ["NE", "NE"])
        assert cells["F"][2] != "NE"


class TestSmallSubgroups:
    @pytest.fixture
    def site(self, frame):
        site = pd.Series("large", frame.index)
        control, low, high = (frame[frame.arm == arm] for arm in ("control", "low", "high"))
        died = [one.index[one.event] for one in (control, low, high)]
        site[died[0][:1]] = "one"
        site[died[0][1:4]] = "one arm"
        site[[*died[1][:3], *died[2][:3]]] = "no control"
        site[[*died[0][4:7], *high.index[~high.event][:5]]] = "no events"
        site[[*died[0][7:9], *died[2][3:5]]] = "few"
        order = ["empty", "one", "one arm", "no control", "no events", "few", "large"]
        return pd.Categorical(site, order)

    @pytest.mark.parametrize("options", [{}, {"strata": "sex"}, {"adjust": "age"}])
    def test_they_have_counts_and_no_effect_and_spoil_nothing(self, frame, site, options):
        summary = summarised(frame, {"site": site, "sex": "sex"}, **options)
        rows = [row for row in summary.rows if row.factor == "site"]
        given = {(row.level, row.group) for row in rows if row.median is not None}
        assert given - {("few", "high")} == {("large", "high"), ("large", "low")}
        assert all(row.prior_tail for row in rows if row.level == "few" and row.median)
        assert {row.versus for row in rows} <= {None, "large"}
        effects = [row for row in rows if row.versus is None]
        assert {row.level: row[-4:] for row in effects if row.group == "high"} == {
            "empty": (0, 0, 0, 0), "one": (0, 0, 1, 1), "one arm": (0, 0, 3, 3),
            "no control": (3, 3, 0, 0), "no events": (5, 0, 3, 3), "few": (2, 2, 2, 2),
            "large": (110, frame.event[frame.arm == "high"].sum() - 5, 111,
                      frame.event[frame.arm == "control"].sum() - 9),
        }  # fmt: skip
        others = [row for row in summary.rows if row.factor != "site"]
        assert others == [*summarised(frame, "sex", **options).rows]
        assert lines(summary)["one"] == ["0/0", "1/1", "NE", "NE"]
        assert any(x.startswith("Where site is empty; site is one;") for x in summary.notes)
        bs.plot.forest(summary, ax=Figure().subplots()).figure.draw_without_rendering()

    def test_one_that_is_absent_says_why(self, frame, site):
        fit = fitted(frame, {"site": site})
        assert list(fit["site", "one arm"]) == ["control"]
        with pytest.raises(KeyError, match="There are no patients"):
            fit["site", "empty"]
        with pytest.raises(KeyError, match=r"The keys are \(factor, level\)"):
            fit["site"]

    def test_one_that_cannot_be_fitted_has_a_note(self, frame):
        centre = np.minimum(frame.index // 6, 50)
        summary = summarised(frame, {"last": centre == 50}, cluster=centre)
        assert lines(summary)["Yes"][2] == "NE"
        assert "Where last is Yes: No effect is given. There is only one cluster" in " ".join(
            summary.notes
        )

    def test_a_trial_with_no_events(self, frame):
        summary = summarised(frame.assign(event=False))
        assert {row.median for row in summary.rows} == {None}
        assert "No effect is given" in summary.table().notes[0]
        bs.plot.forest(summary, ax=Figure().subplots()).figure.draw_without_rendering()


class TestFactors:
    def test_levels_keep_their_order_and_type(self, frame):
        fit = fitted(frame, {"stage": "stage", "old": frame.age >= 65, "k": frame.index % 2 * 1.0})
        assert repr([level for _, level in fit]) == "['mild', 'bad', 'worst', False, True, 0, 1]"

    def test_a_missing_level_leaves_a_patient_out_of_that_factor_alone(self, frame):
        frame.loc[:9, "stage"] = None
        with pytest.raises(ValueError, match=r"by \(column 'stage'\) is missing in 10 rows"):
            fitted(frame)
        frame.loc[[0, 20], "time"] = np.nan
        fit = fitted(frame, missing="drop")
        sizes = {key: sum(one.n for one in groups.values()) for key, groups in fit.items()}
        kept = frame.dropna(subset="time")
        assert sizes == {key: (kept[key[0]] == key[1]).sum() for key in fit}
        table = fit.sample(bs.rmst(1), 50, rng=1).summary().table()
        assert table.notes == ["stage is missing for 9, who are in none of its levels."]
        assert "Rows dropped for missing values: 2." in table.key

    @pytest.mark.parametrize(
        ("by", "words"),
        [
            ("age", "360 different values, and the limit is 12. Cut it"),
            ({"name": [f"n{i // 6}" for i in range(360)]}, "the limit is 50. Merge"),
            ("arm", "no level of 'arm' has two groups"),
            ("event", "is the outcome"),
            (["sex", "sex"], "'sex' twice"),
            ([], "by has 0 columns"),
            ({"short": [1, 2]}, "has length 2"),
        ],
    )
    def test_refusals(self, frame, by, words):
        with pytest.raises(ValueError, match=words):
            fitted(frame, by)

    def test_one_that_changes_within_a_subject_is_refused(self):
        data = {"entry": [0, 1, 0], "time": [1, 2, 3], "event": [0, 1, 1], "arm": [0, 0, 1]}
        with pytest.raises(ValueError, match="changes within a subject"):
            fitted(data, {"ill": [0, 1, 0]}, id=[7, 7, 8], entry="entry")

    def test_options_that_cannot_share_weights_are_refused(self, frame):
        plain = bs.BetaStacy(bs.Exponential(median=2))
        varying = bs.BetaStacy(bs.Exponential(median=2), bs.Steps([1], [2, 1]))
        for prior in bs.Extrapolation(), plain.update([1]), bs.Mixture([plain, plain]), varying:
            with pytest.raises(ValueError, match="In subgroups, prior must be"):
                fitted(frame, prior=prior)
        with pytest.raises(ValueError, match="target cannot be a mapping"):
            fitted(frame, adjust="age", target={"age": 50})
        with pytest.raises(TypeError, match="upper"):
            fitted(frame, upper="time")
        with pytest.raises(ValueError, match="two or more groups"):
            fitted(frame[frame.arm == "low"])
        with pytest.raises(ValueError, match=r"wins.* compares two groups, but there are 3"):
            fitted(frame).sample(bs.wins(1))
        with pytest.raises(ValueError, match="subgroups take no competing risks"):
            fitted(frame).sample(bs.incidence(1, cause=1))


class TestForest:
    def drawn(self, summary, **options):
        ax = bs.plot.forest(summary, ax=Figure((6, 8)).subplots(), **options)
        return ax, [one.get_text().strip() for one in ax.texts]

    def test_the_lines_are_the_summary_s(self, frame):
        summary = summarised(frame)
        ax, texts = self.drawn(summary)
        rows = [row for row in summary.rows if row.name == "hr" and row.versus is None]
        rows.sort(key=lambda row: row.group)
        points = ax.lines[0].get_xdata()
        assert points[~np.isnan(points)].tolist() == [row.median for row in rows]
        ends = [one[:, 0] for one in ax.collections[0].get_segments() if len(one)]
        assert np.array(ends).tolist() == [[row.lower, row.upper] for row in rows]
        marks = [one.get_segments()[0][0, 0] for one in ax.collections[1:]]
        assert marks == [1, rows[0].median, 1, rows[6].median]
        assert (ax.get_xscale(), texts[:2]) == ("log", ["← Favours\nhigh", "Favours →\ncontrol"])
        assert {*lines(summary)["M"][:2], f"{rows[2].events:.0f}/{rows[2].n:.0f}"} <= {*texts}

    def test_it_has_the_contrasts_between_levels_and_calls_nothing_a_median(self, frame):
        summary = summarised(frame[frame.arm != "low"], "sex", bs.hazard_ratio())
        ax, texts = self.drawn(summary)
        italic = [one.get_text().strip() for one in ax.texts if one.get_style() == "italic"]
        assert [*filter(None, italic)] == ["M vs F", lines(summary)["M vs F"][2]]
        assert "italics: ratio between levels" in " ".join(ax.get_xlabel().split())
        assert "Estimate (95% interval)" in texts
        assert "\xa0\xa0\xa0M" in [one.get_text() for one in ax.texts]

    def test_the_sides_and_the_unit_of_a_difference(self, frame):
        summary = summarised(frame, wanted={**WANTED, "rmst": bs.rmst(2)}, time_unit="years")
        ax, texts = self.drawn(summary, name="rmst")
        assert (ax.get_xscale(), texts[1]) == ("linear", "Favours →\nhigh")
        assert "2 years: difference (years)" in ax.get_xlabel()
        ax, texts = self.drawn(summary, name="alive[t=2]", better="sooner")
        assert texts[1] == "Favours →\ncontrol"
        assert ax.get_xlabel().startswith("No event by 2 years: difference (points)")
        with pytest.raises(ValueError, match="name must be one of 'hr', 'alive"):
            self.drawn(summary, name="median")
        with pytest.raises(TypeError, match="are for the draws of subgroups"):
            self.drawn(fitted(frame).overall.sample(WANTED, 9), name="hr")

    def test_a_wide_interval_ends_in_arrows_and_long_labels_do_not_collide(self, frame):
        frame["arm"] = frame.arm.replace("high", "a high dose, $twice$ a day for a year or more")
        summary = summarised(frame, {"a long name " * 6: frame.index < 9, "sex": "sex"})
        ax, _ = self.drawn(summary)
        low, high = ax.get_xlim()
        rows = [
            row for row in summary.rows if row.name == "hr" and row.median and row.versus is None
        ]
        cut = [low for row in rows if row.lower < low] + [high for row in rows if row.upper > high]
        arrows = [line for line in ax.lines if line.get_marker() in "<>"]
        assert [x for line in arrows for x in line.get_xdata()] == cut != []
        assert all(row.n < 9 for row in rows if row.lower < low or row.upper > high)
        ax.figure.draw_without_rendering()
        boxes = [one.get_window_extent() for one in ax.texts if one.get_text()]
        assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
