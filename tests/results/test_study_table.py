"""The table for a paper says what the draws say, and its labels stay text in every format."""

import contextlib
import io
import pickle
import re
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import betastacy as bs
from betastacy._functionals._functional import BUILT_IN
from betastacy._results._display import Line, Table, stacked
from betastacy._results._text import chance, rounded

ROOT = Path(__file__).parents[2]
COLON = pd.read_csv(ROOT / "examples/data/colon.csv")
ODD = ["<b>x</b> & $y$", "a|b *c* _d_ `e` [f](g) \\h", "=1+1 50% #2 {~^}", "[1] 生存\n\x00"]


def colon(group="arm", **options):
    return bs.fit_groups(
        "days", "died", group, data=COLON, time_unit="days", unit="years", **options
    )


def cells(table):
    return {row.title: list(row.cells) for row in table.rows}


def figures(cell):
    return [float(x.replace(",", "")) for x in re.findall(r"-?\d[\d,]*\.?\d*", cell)]


@pytest.fixture(scope="module")
def joint():
    wanted = {"hr": bs.hazard_ratio(), "s": bs.survival(5), "lost": bs.time_lost(5)}
    return colon().sample(wanted | {"m": bs.median(), "q": bs.quantile(0.25)}, rng=1)


def test_the_cells_are_the_draws_in_a_readers_units(joint):
    table = joint.summary(reference="Obs").table()
    assert table.columns == [
        *("", "Lev+5FU", "Obs"),
        "Difference or hazard ratio, Lev+5FU vs Obs",
        "Probability that Lev+5FU is better",
    ]
    rows, shares = cells(table), [0.5, 0.025, 0.975]
    assert (rows["Patients"], rows["Events"]) == (["304", "315"], ["123", "168"])
    new, old = joint["Lev+5FU"], joint["Obs"]
    own, _, gain, better = rows["Survival at 5 years"]
    assert re.fullmatch(r"63\.\d% \(5\d\.\d to 6\d\.\d\)", own)
    assert " points (" in gain
    assert figures(own) == pytest.approx(100 * np.quantile(new["s"], shares), abs=0.051)
    assert figures(gain) == pytest.approx(100 * np.quantile(new["s"] - old["s"], shares), abs=0.051)
    assert better == f"{np.mean(new['s'] > old['s']):.1%}"
    assert rows["Mean time lost by 5 years"][3] == f"{np.mean(new['lost'] < old['lost']):.1%}"
    assert " years (" in rows["Mean time lost by 5 years"][0]
    ratio = np.quantile(new["hr"] / old["hr"], shares)
    assert rows["Hazard ratio"][:3] == ["", "", "{:.2f} ({:.2f} to {:.2f})".format(*ratio)]


def test_a_good_event_turns_the_benefit_round(joint):
    table = joint.summary(reference="Obs").table(better="sooner", subjects="Engines")
    worse = np.mean(joint["Lev+5FU"]["s"] < joint["Obs"]["s"])
    assert cells(table)["No event by 5 years"][3] == f"{worse:.1%}"
    assert "Median time to the event" in cells(table)
    assert table.rows[0].title == "Engines"
    assert "events come sooner" in table.key[0]


def test_a_tie_is_not_a_benefit():
    times, group = [1, 2, 2, 2, 3] * 8, ["a"] * 20 + ["b"] * 20
    joint = bs.fit_groups(times, None, group).sample({"m": bs.median()}, rng=1)
    for better, side in ("later", np.greater), ("sooner", np.less):
        table = joint.summary().table(better=better)
        assert table.rows[2].cells[3] == chance(side(joint["b"]["m"], joint["a"]["m"]).mean())
        assert "neither is better" in table.notes[-1]


class TestMedians:
    def test_one_that_was_not_reached_has_its_lower_limit_and_no_star(self, joint):
        table = joint.summary(reference="Obs").table()
        new, old, gain, better = cells(table)["Median survival"]
        lower = np.quantile(joint["Lev+5FU"]["m"], 0.025)
        assert (new, gain) == (f"NR ({lower:.1f} years to NR)", "NE")
        assert re.fullmatch(r"5\.\d years \(4\.\d to [67]\.\d\)", old)
        assert figures(better)[0] > 99
        assert not table.notes
        assert "NR: not reached" in table.key[0]

    def test_a_sliver_of_draws_past_the_data_gets_no_star(self, joint):
        summary = joint["Obs"].summary()
        assert 0 < np.mean(joint["Obs"]["m"] > 8.8) < 0.025
        assert next(row for row in summary.rows if row.name == "m").prior_tail
        assert "*" not in str(summary.table())

    def test_the_prior_decides_nothing_between_two_that_were_not_reached(self):
        table = colon().sample(bs.quantile(0.9), rng=1).summary().table()
        assert table.rows[-1].cells == ["NR (NR to NR)", "NR (NR to NR)", "NE", "NE"]

    def test_a_contrast_loses_only_the_limit_that_needs_the_tail(self):
        joint = colon().sample(bs.quantile(0.44), rng=1)
        new, _, gain, _ = joint.summary(reference="Obs").table().rows[-1].cells
        assert re.fullmatch(r"[\d.]+ years \([\d.]+ to NR\)", new)
        assert re.fullmatch(r"[\d.]+ years \([\d.]+ to NE\)", gain)
        assert "(NE to -" in joint.summary(reference="Lev+5FU").table().rows[-1].cells[2]

    def test_the_prior_decides_no_margin(self):
        joint = colon().sample(bs.quantile(0.44), rng=1)

        def over(draws, margin, **options):
            return draws.summary(margin=margin, **options).table().rows[-1].cells[-1]

        assert over(joint["Lev+5FU"], 12) == "NE"
        assert over(joint["Lev+5FU"], 6).endswith("% (over 6 years)")
        assert over(joint["Obs"], 12) == "<0.1% (over 12 years)"
        assert over(joint, 8, reference="Obs") == over(joint, -8, reference="Lev+5FU") == "NE"
        assert over(joint, -1, reference="Obs") == ">99.9% (over -1 years)"

    def test_a_stated_tail_gives_a_number(self):
        table = colon(prior=bs.Extrapolation()).sample(bs.median(), rng=1).summary().table()
        assert figures(table.rows[-1].cells[0])[0] > 9.1
        assert "NR" not in str(table)

    def test_with_no_prior(self):
        table = bs.lo(range(1, 41), [1] * 8 + [0] * 32).sample(bs.median(), rng=1).summary().table()
        assert table.rows[-1].cells == ["NR (NR to NR)"]

    def test_other_reasons_still_star_it(self):
        table = (
            bs.fit([1, 2, 3, 4, 9], [1, 1, 1, 0, 0]).sample(bs.median(), rng=1).summary().table()
        )
        assert table.rows[-1].cells[0].endswith("NR)*")
        assert table.notes[0].startswith("* Too few events: Median survival.")


@pytest.mark.parametrize(
    ("wanted", "titles"),
    [
        (bs.survival([1, 2.5]), ["Survival at 1 year", "Survival at 2.5 years"]),
        (bs.survival(5, given=1), ["Survival at 5 years, if event-free at 1 year"]),
        (bs.survival(1e6), ["Survival at 1,000,000 years"]),
        ({"b10": bs.quantile(0.1)}, ["Time by which 10% have had the event"]),
        ({"B10 life": bs.quantile(0.1)}, ["B10 life"]),
        ({"Alive at": bs.survival([1, 2])}, ["Alive at, 1 year", "Alive at, 2 years"]),
        (bs.survival([1, 1]), ["Survival at 1 year"] * 2),
        (
            bs.rmst(5, start=1, discount=0.035),
            ["Restricted mean survival to 5 years, from 1 year, discounted by 3.5% per year"],
        ),
        (bs.hazard_ratio(until=[2, 4]), ["Hazard ratio, to 2 years", "Hazard ratio, to 4 years"]),
        ({"root": bs.expectation(np.sqrt)}, ["root"]),
    ],
)
def test_titles(wanted, titles):
    assert [
        row.title for row in colon().sample(wanted, 50, rng=1).summary().table().rows[2:]
    ] == titles


def test_every_built_in_has_a_title():
    given = {"incidence": (1, 1), "quantile": (0.5,)}
    given |= dict.fromkeys(["hazard_ratio", "mean", "median", "variance"], ())
    assert all(make(*given.get(k, (1,)))._description.title for k, make in BUILT_IN.items())


def test_more_groups_have_their_contrasts_underneath():
    joint = colon(["arm", "sex"]).sample({"s": bs.survival(5), "h": bs.hazard_ratio()}, rng=1)
    table = joint.summary(reference="Obs, male", margin={"s": 0.05}).table()
    assert table.columns[1:] == [*joint]
    assert [(row.title, row.depth) for row in table.rows[2:]] == [
        ("Survival at 5 years", 0),
        ("Difference vs Obs, male", 1),
        ("Probability over the margin", 1),
        ("Probability of benefit", 1),
        ("Hazard ratio vs Obs, male", 0),
        ("Probability of benefit", 1),
    ]
    gain = joint["Lev+5FU, female"]["s"] - joint["Obs, male"]["s"]
    assert figures(table.rows[3].cells[0])[0] == pytest.approx(100 * np.median(gain), abs=0.51)
    assert table.rows[4].cells[0] == f"{chance(np.mean(gain > 0.05))} (over 5 points)"
    assert table.rows[3].cells[3] == ""


def test_long_labels_are_said_once():
    labels = np.where(COLON["arm"] == "Obs", "Observation, by local practice", "Levamisole and FU")
    table = colon(labels).sample(bs.rmst(5), 50, rng=1).summary().table()
    assert table.columns[1:] == [
        *("A: Levamisole and FU", "B: Observation, by local practice"),
        *("Difference, B vs A", "Probability that B is better"),
    ]


def test_both_contrasts_get_a_column(joint):
    table = joint.summary(reference="Obs", contrast="both").table()
    assert table.columns[3:5] == ["Difference, Lev+5FU vs Obs", "Ratio, Lev+5FU vs Obs"]
    assert cells(table)["Hazard ratio"][2] == ""
    assert figures(cells(table)["Survival at 5 years"][3])[0] == pytest.approx(1.2, abs=0.02)


def test_what_changes_the_meaning_goes_with_the_table():
    table = colon(adjust=["age"], strata="sex").sample(bs.rmst(20), 200, rng=1).summary().table()
    assert table.rows[-1].cells[2].endswith("*")
    assert "Restricted mean survival to 20 years" in table.notes[0]
    assert {"Strata: 2, by sex.", "The estimates are weighted, and the counts are not."} < {
        *table.key
    }
    assert any(line.startswith("Adjusted for: age") for line in table.key)


def test_a_regression_and_a_function_of_groups(joint):
    cox = bs.fit_cox("days", "died", ["arm", "age"], data=COLON)
    table = cox.coefficients(rng=1).summary().table()
    assert table.columns == ["", "Hazard ratio"]
    assert figures(cells(table)["arm = Obs"][0]) == pytest.approx([1.45, 1.15, 1.83], abs=0.03)
    assert "Compared with: arm = Lev+5FU." in table.key
    margin = cox.coefficients(rng=1).summary(margin={"arm = Obs": 1.45}).table().rows[3]
    assert figures(margin.cells[0]) == pytest.approx([50, 1.45], abs=8)
    doubled = joint.apply(lambda groups: 2 * groups["Obs"]["s"], "s").summary().table()
    assert figures(cells(doubled)["s"][0])[0] == pytest.approx(1.05, abs=0.01)


def test_a_cox_models_curves_count_the_whole_study_and_name_the_model():
    cox = bs.fit_cox("days", "died", ["arm", "age"], data=COLON)
    for curves in cox.compare("arm"), cox.at({"arm": "Obs", "age": 60}):
        table = curves.sample(bs.survival(900), 200, rng=1).summary().table()
        assert set(cells(table)["Patients in the whole study"]) == {"619"}
        assert set(cells(table)["Events in the whole study"]) == {"291"}
        assert "Cox model: arm, age." in table.key
        assert "Compared with" not in str(table)  # which is true only of the coefficients


def test_what_a_tail_assumes_goes_with_the_table(joint):
    arms = colon(prior=bs.Extrapolation(hazard="rising", wanes_to="Obs", waning=(8, 12)))
    key = arms.sample(bs.mean(), 200, rng=1).summary().table().key
    (line,) = (one for one in key if one.startswith("Prior (Lev+5FU): "))
    assert "a ratio to Obs that wanes to 1 from 8 to 12 years" in line
    assert "Prior" not in str(joint.summary().table())


def test_it_survives_saving_and_pickling(joint, tmp_path):
    bs.save([joint, joint.summary(), joint.summary().table()], tmp_path / "x")
    draws, summary, table = bs.load(tmp_path / "x")
    again = pickle.loads(pickle.dumps(joint))
    assert draws.summary().table() == summary.table() == again.summary().table()
    assert summary.table() == table == joint.summary().table()


def test_a_summary_of_format_1_keeps_its_notes():
    summary = bs.load(ROOT / "tests/storage/version1/summary.betastacy")
    table = summary.table()
    assert any(row.prior_tail for row in summary.rows)
    assert table.notes == list(summary.notes)


@pytest.mark.parametrize(
    ("value", "spread", "text"),
    [
        (52.864, 5.5, "52.9"), (52.864, 14, "53"), (99.9912, 0.004, "99.9912"), (-0.001, 5, "0.0"),
        (2083.4, 600, "2,083"), (1234567, 52000, "1,234,600"), (np.inf, 1, "infinity"),
        (2, 0, "2"), (1.234e-9, 2e-10, "1.23e-09"),
    ],
)  # fmt: skip
def test_digits_suit_the_uncertainty(value, spread, text):
    assert rounded(value, spread) == text


def test_a_backtest_has_a_part_for_each_cut():
    result = bs.backtest("days", "died", data=COLON, summary=bs.rmst(3200), cuts=[900], rng=1)
    rows = result.table().rows
    assert [row.title for row in rows if not row.cells] == ["Cut at 900", "Whole data"]
    shown = [figures(row.cells[0])[0] for row in rows if row.title.startswith("Restricted")]
    assert shown == pytest.approx([row.median for row in result.rows], abs=0.51)
    assert result.table().notes[0].startswith("Few are at risk at the horizon")


def test_a_name_of_ones_own_hides_no_discount():
    wanted = {"Life-years": bs.rmst([5, 7], discount=0.035), "s": bs.survival(5)}
    assert colon().sample(wanted, 1000, rng=1).summary().table().key[1:] == [
        "Life-years, 5 years: restricted mean survival to 5 years, discounted by 3.5% per year."
    ]


def test_the_events_beside_one_cause_are_said_to_be_of_all():
    cause = COLON["died"] * (1 + COLON.index % 2)
    arms = bs.fit_competing("days", cause, group="arm", data=COLON)
    table = arms.sample(bs.hazard_ratio(cause=2), 200, rng=1).summary().table()
    assert cells(table)["Events of any cause"] == ["123", "168"]
    assert "cause-specific" in table.key[-1]


def test_deaths_go_with_a_count_that_they_keep_down():
    model = bs.fit_recurrent([1, 2, 3], [1, 0, 0], id=[1, 1, 2], terminal=[0, 1, 0])
    key = model.sample(bs.mean_count(2), 200, rng=1).summary().table().key
    assert "Terminal events: 1 of 2 subjects." in key


def test_a_finite_population_and_few_draws_are_told():
    assert colon()["Obs"].sample(bs.rmst(5), 50, population=400, rng=1).summary().table().key == [
        "Posterior median (95% credible interval), from only 50 draws.",
        "Size of the finite population: 400.",
    ]


def test_a_group_with_no_events_does_not_set_the_digits():
    table = colon().sample(bs.survival(1 / 12), rng=1).summary().table()
    assert re.fullmatch(r"99\.\d\d% \(9\d\.\d\d to \d+\.\d\d\)\*", table.rows[-1].cells[0])


def test_results_print_to_a_pipe_on_windows():
    tipping = bs.tipping_point(colon(), bs.rmst(5), group="Lev+5FU", size=200, rng=1)
    check = bs.fit_cox("days", "died", ["age"], data=COLON).check()
    with contextlib.redirect_stdout(io.TextIOWrapper(io.BytesIO(), "cp1252")) as pipe:
        print(tipping, tipping.table(), check, flush=True)
    assert pipe.buffer.getvalue().count(b"The relative hazard is") == 2
    assert b"X\xb2" in pipe.buffer.getvalue()
    with contextlib.redirect_stdout(io.StringIO()):
        assert "χ²" in str(check)


def test_a_long_tail_rounds_no_median_to_nothing():
    summary = colon(prior=bs.Extrapolation(hazard="falling")).sample(bs.mean(), rng=1).summary()
    for row, cell in zip(summary.rows, summary.table().rows[-1].cells, strict=False):
        assert row.upper > 1000 * abs(row.median)
        assert figures(cell)[0] == pytest.approx(row.median, abs=0.51)


def test_a_ratios_tiny_limit_lengthens_no_other_figure():
    arms = bs.fit_groups([1, 2, 3, 4] * 20, [1] * 40 + [0] * 40, [0] * 40 + [1] * 40)
    table = arms.sample(bs.time_lost(3), rng=1).summary(contrast="ratio").table()
    assert re.fullmatch(r"0\.0+\d\d \(\S+ to 0\.\d{2,3}\)\*", table.rows[-1].cells[2])


def test_bad_arguments(joint, tmp_path):
    with pytest.raises(ValueError, match="'later' or 'sooner'"):
        joint.summary().table(better="lower")
    with pytest.raises(TypeError, match="subjects must be a word"):
        joint.summary().table(subjects=3)
    with pytest.raises(ValueError, match=r"end in \.docx"):
        joint.summary().table().to_word(tmp_path / "table.doc")


def test_stacked_tables_repeat_only_what_differs():
    first = Table(["", "a", "b"], [Line("x", ["1", "2"])], ["own"], ["shared"])
    both = stacked({"OS": first, "PFS": Table(["", "a"], [Line("x", ["3"])], [], ["shared"])})
    assert [row.title for row in both.rows] == ["OS", "x", "PFS", "", "x"]
    assert (both.notes, both.key) == (["OS: own"], ["shared"])


class Cells(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.tags, self.cells, self.inside = set(), [], False
        self.feed(markup)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        if tag in ("td", "th"):
            self.cells.append("")
            self.inside = True

    def handle_endtag(self, tag):
        self.inside &= tag not in ("td", "th")

    def handle_data(self, data):
        if self.inside:
            self.cells[-1] += data


class TestFormats:
    table = Table(["", *ODD[:2]], [Line(one, ["-0.5 (-1 to 2)*", one]) for one in ODD], ODD[:3])
    shown = [one.replace("\n", "\\n").replace("\0", "\\x00") for one in ODD]  # noqa: RUF012
    grid = [["", *shown[:2]], *([one, "−0.5 (−1 to 2)*", one] for one in shown)]  # noqa: RUF012

    def test_pandas(self):
        frame = self.table.to_pandas()
        assert [*frame.index] == [*frame.iloc[:, 1]] == ODD
        assert frame.attrs["notes"] == ODD[:3]

    def test_a_terminal(self):
        assert all(one in str(self.table) for one in self.shown)

    def test_a_notebook(self):
        read = Cells(self.table._repr_html_())
        assert read.cells == [cell for line in self.grid for cell in line]
        assert "b" not in read.tags

    def test_markdown(self):
        parser = pytest.importorskip("markdown_it").MarkdownIt().enable("table")
        read = Cells(parser.render(self.table.to_markdown()))
        assert read.cells == [cell for line in self.grid for cell in line]
        assert read.tags == {"table", "thead", "tbody", "tr", "th", "td", "p"}

    def test_word(self, tmp_path):
        self.table.to_word(tmp_path / "t.docx")
        document = pytest.importorskip("docx").Document(tmp_path / "t.docx")
        (table,) = document.tables
        assert [[x.text.replace("\n", " ") for x in row.cells] for row in table.rows] == self.grid
        assert [one.text for one in document.paragraphs] == ODD[:3]

    def test_markdown_adds_nothing_outside_ascii(self, joint):
        markdown = joint.summary().table().to_markdown()
        assert "&minus;" in markdown
        assert markdown.isascii()

    def test_latex_keeps_a_microgram_and_a_title_on_its_line(self):
        latex = Table(["", "IFN-α, 5 μg"], [Line("Difference", ["1"], 1)]).to_latex()
        assert r"IFN-{}$\alpha$, 5 $\mu$g" in latex
        assert r"\mbox{\quad}Difference" in latex

    def test_latex(self):
        latex = self.table.to_latex()
        assert r"$<$b$>$x$<$/b$>$ \& \$y\$" in latex
        assert r"=1+1 50\% \#2 \{\textasciitilde{}\textasciicircum{}\}" in latex
        assert r"$-$0.5\\ ($-$1 to 2)*" in latex
        lines = [line for line in latex.splitlines() if line.endswith("tabularnewline")]
        assert [line.count(" & ") for line in lines] == [2] * 5


def test_events_with_costs_are_titled_as_a_cost():
    model = bs.fit_recurrent([1, 2, 3], [1, 0, 0], id=[1, 1, 2], cost=[5, 0, 0])
    wanted = {"usual": bs.mean_count(2), "Our number of events": bs.mean_count(2)}
    titles = [row.title for row in model.sample(wanted, 50, rng=1).summary().table().rows[2:]]
    assert titles == ["Mean cost by time 2", "Our number of events"]
