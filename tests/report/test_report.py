"""What the report says, read from its HTML."""

import base64
import hashlib
import re
from html.parser import HTMLParser
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import betastacy as bs
from betastacy._cli import main

PBC = bs.load_pbc()
ARMS = bs.fit_groups("years", "died", "arm", data=PBC)


class Page(HTMLParser):
    """The words of each section, and the cells of its tables by caption. "" is before the first."""

    def __init__(self, path):
        super().__init__()
        self.source = path.read_text("utf-8")
        self.words, self.tables, self.tag, self.section = {}, {}, None, ""
        self.feed(self.source)

    def handle_starttag(self, tag, attributes):
        self.tag = tag
        if tag == "tr":
            self.table.append([])
        elif tag in ("th", "td"):
            self.table[-1].append("")
            self.spanned = int(dict(attributes).get("colspan", 1)) - 1

    def handle_endtag(self, tag):
        self.tag = None
        if tag == "th":
            self.table[-1] += [""] * self.spanned

    def handle_data(self, text):
        if self.tag == "h2":
            self.section = text
        elif self.tag == "caption":
            self.table = self.tables[self.section, text] = []
        elif self.tag in ("th", "span"):
            text = text.replace("−", "-") if self.tag == "span" else text
            self.table[-1][-1] = f"{self.table[-1][-1]} {text}".strip()
        if self.tag not in (None, "style", "title"):
            self.words[self.section] = f"{self.words.get(self.section, '')} {text}"

    def cells(self, caption):
        """Of the only table with this caption: for each row's title, its cells by column."""
        ((titles, *rows),) = (one for (_, own), one in self.tables.items() if own == caption)
        return {row[0]: dict(zip(titles[1:], row[1:], strict=True)) for row in rows}

    def drawings(self):
        return [base64.b64decode(x).decode() for x in re.findall(r'base64,(.*?)"', self.source)]


def figures(cell):
    return [float(x.replace(",", "")) for x in re.findall(r"-?\d[\d,]*\.?\d*", cell)]


def assert_is_table(lines, table):
    width = len(table.columns)
    assert lines == [
        table.columns,
        *([x.title, *x.cells, *[""] * width][:width] for x in table.rows),
    ]


def varied(page):
    """Each row's median under each prior."""
    rows = page.cells("Sensitivity to the prior").items()
    return {title: {name: figures(x)[0] for name, x in own.items()} for title, own in rows}


@pytest.fixture
def written(tmp_path):
    def write(model, functionals, **options):
        summary = bs.report(model, functionals, tmp_path / "r.html", **{"size": 400, **options})
        return summary, Page(tmp_path / "r.html")

    return write


def test_it_tells_the_whole_analysis(written):
    wanted = [bs.rmst(10), bs.mean()]
    summary, page = written(ARMS, wanted, reference="placebo", rng=7)
    assert str(summary) == str(ARMS.sample(wanted, 400, rng=7).summary(reference="placebo"))
    assert_is_table(page.tables["Results", "Estimates"], summary.table())
    assert summary.table().notes
    assert all(note in page.words["Results"] for note in summary.table().notes)
    assert list(page.words) == [
        *("", "Results", "Data", "The curves in figures"),
        *("Posterior distributions", "Priors", "Methods"),
    ]
    assert "n = 154, events = 60" in page.words["Data"]
    assert "precision 1" in page.words["Priors"]
    values = page.cells("Values of the curves")
    for time in 2, 6, 10:
        at_risk = np.sum((PBC["arm"] == "placebo") & (PBC["years"] >= time))
        assert values[f"At risk at time {time}"]["placebo"] == str(at_risk)
        percent = figures(values[f"Survival at time {time}"]["placebo"])[0]
        assert percent == pytest.approx(100 * ARMS["placebo"].sf(time), abs=2)
    curves, *contrasts = page.drawings()
    assert "At risk" in curves
    assert len(contrasts) == 2
    for fact in f"betastacy {bs.__version__}", "seed 7", "arXiv:2002.04081", "SHA-256":
        assert fact in page.words["Methods"]
    assert plt.get_fignums() == []


def test_sensitivity_is_the_analysis_under_other_precisions(written):
    model = bs.fit([1, 2, 3, 4, 5], prior=bs.BetaStacy(bs.Exponential(median=30)))
    _, page = written(model, bs.survival(3), rng=1)
    medians = varied(page)["Survival at time 3*"]
    for c in 0.1, 100:
        row = model.with_precision(c).sample(bs.survival(3), 400, rng=1).summary().rows[0]
        assert medians[f"Precision {c:g}"] == pytest.approx(100 * row.median, abs=0.5)
    assert medians["Precision 100"] > medians["As reported"] + 30


def test_the_stated_seed_repeats_the_page(written):
    _, first = written(ARMS["placebo"], bs.rmst(5))
    seed = int(re.search(r"seed (\d+)", first.words["Methods"])[1])
    assert written(ARMS["placebo"], bs.rmst(5), rng=seed)[1].source == first.source


def test_checksums(written, tmp_path):
    def checksum(model, **options):
        return re.search(
            r"[0-9a-f]{64}", written(model, bs.rmst(2), **options)[1].words["Methods"]
        )[0]

    (source := tmp_path / "trial.csv").write_bytes(b"t\n1\n2\n")
    assert checksum(bs.fit([1, 2]), source=source) == hashlib.sha256(b"t\n1\n2\n").hexdigest()
    assert str(tmp_path) not in (tmp_path / "r.html").read_text("utf-8")
    assert checksum(bs.fit([2, 1])) == checksum(bs.fit([1, 2])) != checksum(bs.fit([1, 2], [1, 0]))
    clustered = (bs.fit(range(1, 101), cluster=np.arange(100) % k) for k in (40, 50))
    assert len({*map(checksum, clustered)}) == 2


def test_dropped_rows_are_told(written):
    _, page = written(bs.fit([1, 2, None, 4], [1, 1, 1, 0], missing="drop"), bs.rmst(2))
    assert re.search(r"dropped\D*1", page.words["Data"])


def test_competing_risks(written):
    risks = bs.fit_competing("years", "status", data=PBC)
    _, page = written(risks, bs.incidence(5, 2), rng=1)
    death = page.cells("Values of the curves")["Cumulative incidence by time 10, cause 2"]["All"]
    assert figures(death)[0] == pytest.approx(100 * risks.incidence(10, 2), abs=2)


def test_no_prior(written):
    summary, page = written(bs.lo("years", "died", data=PBC), bs.rmst([0.1, 5]), horizon=20)
    assert "no prior" in page.words["Priors"]
    assert summary.rows[0].prior_tail
    assert "rests on the prior" not in page.source


def test_borrowing_is_set_beside_each_component(written):
    prior = bs.Mixture.robust(bs.BetaStacy(bs.Exponential(median=9), 50))
    arms = bs.fit_groups(
        "years", "died", "arm", data=PBC, prior={"placebo": prior, "D-penicillamine": None}
    )
    _, page = written(arms, bs.rmst(10), rng=1)
    (cells,) = page.cells("Sensitivity to the prior").values()
    assert len({*cells.values()}) == 3
    assert "observed and expected events" in page.words["Methods"]


def test_history_is_set_beside_none_and_has_its_own_checksum(written):
    def page_of(prior):
        return written(bs.fit(new, prior=prior), bs.rmst(5), size=4000, rng=1)[1]

    rng = np.random.default_rng(1)
    history, new = bs.fit(rng.exponential(5, 300)), rng.exponential(4, 30)
    robust, pooled = page_of(bs.Mixture.robust(history)), page_of(history)
    _, *lines = varied(robust)["Restricted mean survival to time 5"].items()
    priors = {"Full borrowing": history, "No borrowing": None}
    for name, median in lines:
        mean, sd = bs.fit(new, prior=priors.pop(name)).rmst_moments(5)
        assert float(median) == pytest.approx(mean, abs=0.15 * sd)
    assert not priors
    assert "does not show how much rests on them" in pooled.words["Priors"]
    earlier = re.search(r"earlier subjects' risk tables is \w+", robust.words["Methods"])[0]
    assert earlier in pooled.words["Methods"]


def test_a_large_mixture_is_tried_at_its_plausible_ends(written):
    priors = [bs.BetaStacy(bs.Exponential(median=m), 20) for m in np.geomspace(1, 100, 200)]
    model = bs.fit(
        [1, 2, 3, 4, 5, 5], [1, 1, 1, 1, 0, 0], prior=bs.Mixture(priors, weigh_by="mean")
    )
    _, page = written(model, bs.mean(), rng=1)
    median = varied(page)["Mean survival*"]
    assert 1.5 * median["Soonest"] < median["Likeliest"] < median["Latest"] / 1.5


def test_conditional_summaries_on_an_age_scale(written):
    entry = 60 + PBC["id"] % 20
    model = bs.fit(entry + PBC["years"], PBC["died"], entry=entry)
    _, page = written(model, {"Alive at 80": bs.survival(80, given=65)}, rng=1)
    assert "“Alive at 80” was " in page.words["Results"]
    assert "no event by time 65" in page.words["Results"]
    assert "Censoring and entry" in page.words["Methods"]
    cell = page.cells("Values of the curves")["Survival at time 70, if event-free at time 65"][
        "All"
    ]
    assert figures(cell)[0] == pytest.approx(100 * model.sf(70) / model.sf(65), abs=2)
    titles = written(model, bs.median())[1].cells("Values of the curves")
    assert all(figures(title)[0] > 60 for title in titles)


def test_a_samplers_warning_is_given_once_and_is_on_the_page(written):
    with pytest.warns(bs.BetaStacyWarning, match="times as wide") as caught:
        _, page = written(ARMS["placebo"], bs.rmst(10), method="bootstrap", m=50)
    assert [one.filename for one in caught] == [__file__]
    assert str(caught[0].message) in page.words["Results"]


def test_each_group_may_have_its_own_population(written):
    sizes = {"placebo": 154, "D-penicillamine": 5000}
    _, page = written(ARMS, bs.rmst(5), population=sizes, horizon=2, rng=1)
    for label in sizes:  # no one is censored so early, so all of the smaller one is known
        _, lower, upper = figures(page.cells("Values of the curves")["Survival at time 1"][label])
        assert (lower == upper) == (label == "placebo")


def test_a_contrast_with_no_groups_is_not_passed_over(written):
    with pytest.warns(bs.BetaStacyWarning, match="the model has none"):
        written(ARMS["placebo"], bs.rmst(5), contrast="ratio", size=20)


def test_a_group_may_be_labelled_none(written):
    _, page = written({None: ARMS["placebo"], "a": ARMS["placebo"]}, bs.rmst(5), contrast=None)
    assert "Restricted mean survival to time 5: a" in varied(page)


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"model": [1, 2]}, TypeError, "model must be"),
        ({"model": ARMS.sample(bs.rmst(5), 9, rng=1)}, TypeError, "not GroupDraws"),
        ({"path": "r.PDF"}, ValueError, "End the name in .html"),
        ({"path": 3}, TypeError, "path must be"),
        ({"path": "absent/r.html"}, ValueError, "does not exist"),
        ({"source": "r.html"}, ValueError, "overwrite the input"),
        ({"reference": "nobody"}, ValueError, "reference must be"),
        ({"model": ARMS["placebo"], "reference": "placebo"}, ValueError, "has none"),
        ({"horizon": -1}, ValueError, "horizon must be"),
    ],
)
def test_a_refusal_leaves_the_old_page(tmp_path, monkeypatch, change, error, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "r.html").write_text("old")
    with pytest.raises(error, match=words):
        bs.report(**{"model": ARMS, "functionals": bs.rmst(5), "path": "r.html", **change})
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_an_adjusted_comparison_shows_its_balance(written):
    covariates = {"entered": PBC["id"], "odd": PBC["id"] % 2}
    arms = bs.fit_groups("years", "died", "arm", data=PBC, adjust=covariates)
    _, page = written(arms, [bs.rmst(10), bs.wins(10)], reference="placebo", rng=1)
    _, *lines = page.tables["Balance", "Standardised differences"]
    before = [float(line[2]) for line in lines]
    assert before == pytest.approx(arms.balance("placebo").before, abs=0.001)
    assert "Balance" not in written(ARMS, bs.rmst(10))[1].words


def test_the_command_writes_the_page_of_what_it_prints(tmp_path, capsys):
    rows = "".join(f"{t},{t % 3 > 0:d},{'ab'[t % 2]}\n" for t in range(1, 41))
    (source := tmp_path / "trial.csv").write_text(f"t,e,arm\n{rows},1,a\n")
    words = [str(source), "--time", "t", "--event", "e", "--group", "arm", "--missing", "drop"]
    words += ["--rmst", "30", "--size", "9", "--size", "400", "--plot-horizon", "35"]
    assert main([*words, "--report", str(tmp_path / "r.html")]) == 0
    printed, page = capsys.readouterr().out, Page(tmp_path / "r.html")
    gain = page.cells("Estimates")["Restricted mean survival to time 30"]["Difference, b vs a"]
    row = next(line for line in printed.partition("b - a")[2].splitlines() if "rmst" in line)
    assert figures(gain) == pytest.approx(figures(row)[3:6], abs=0.06)
    assert [*page.cells("Values of the curves")][-1] == "At risk at time 35"
    assert re.search(r"(?s)trial.csv.*dropped\D*1", page.words["Data"])
    assert re.search(r"(?s)--size was given more.*dropped\D*1", page.words["Results"])
    assert hashlib.sha256(source.read_bytes()).hexdigest() in page.words["Methods"]
    assert str(tmp_path) not in page.source
    seed = re.search(r"seed (\d+)", page.words["Methods"])[1]
    assert main([*words, "--seed", seed, "--report", str(tmp_path / "again.html")]) == 0
    assert Page(tmp_path / "again.html").source == page.source
    assert main([*words, "--report", str(tmp_path / "r.pdf")]) == 2
    assert "End the name in .html" in capsys.readouterr().err


def test_the_command_leads_with_its_hazard_ratio(tmp_path):
    words = [str(Path(bs.__file__).parent / "data/pbc.csv"), "--time", "days", "--group", "arm"]
    words += ["--event", "status=2", "--rmst", "900", "--hazard-ratio", "--size", "50"]
    assert main([*words, "--report", str(tmp_path / "r.html")]) == 0
    assert "The hazard ratio was" in Page(tmp_path / "r.html").words["Results"]


def test_a_warning_is_not_lost_when_the_summary_is_refused(tmp_path):
    arms = bs.fit_groups([1, 2, 3, 4], group=["a", "a", "b", "b"])
    options = {"size": 8, "method": "bootstrap", "m": 2, "reference": "c"}
    with pytest.warns(bs.BetaStacyWarning), pytest.raises((KeyError, ValueError), match="'c'"):
        bs.report(arms, bs.rmst(2), tmp_path / "a.html", **options)


def regression(age=PBC["id"] % 17):
    return bs.fit_cox(PBC["years"], PBC["died"], {"arm": PBC["arm"], "<b>age": age})


@pytest.mark.unsanitized
class TestHazardRatios:
    def test_a_regression_alone(self, written):
        cox = regression()
        summary, page = written(cox, None, level=0.9, margin=1.2, rng=7)
        assert str(summary) == str(cox.coefficients(400, rng=7).summary(level=0.9, margin=1.2))
        sections = [
            "Results",
            "Cox regression",
            "Data",
            "Proportional hazards",
            "Priors",
            "Methods",
        ]
        assert list(page.words)[1:] == sections
        titles, over = (
            [x[0] for x in page.tables["Results", "Estimates"]],
            "Probability over the margin",
        )
        assert titles[3:] == ["arm = placebo", over, "<b>age", over]
        assert_is_table(page.tables["Results", "Estimates"], summary.table())
        _, *tests = page.tables["Proportional hazards", "Tests of a trend"]
        assert [float(x[-1]) for x in tests] == pytest.approx(cox.check().pvalue, abs=0.001)
        forest, *periods = page.drawings()
        assert ("90% interval" in forest, len(periods)) == (True, 2)
        assert "proportional" in page.words["Methods"]
        assert "beta-Stacy" not in page.words["Methods"]

    @pytest.mark.parametrize(
        "given",
        [{"functionals": bs.rmst(1)}, {"reference": 0}, {"contrast": None}, {"horizon": 5},
         {"given": 0}, {"better": "sooner"}, {"population": 999}],
    )  # fmt: skip
    def test_what_has_no_meaning_for_it_is_refused(self, given, tmp_path):
        with pytest.raises((ValueError, TypeError), match=next(iter(given))):
            bs.report(regression(), **{"functionals": None, "path": tmp_path / "r.html"} | given)
        assert not [*tmp_path.iterdir()]

    def test_its_curves_bring_the_regression_once(self, written):
        cox = regression()
        _, page = written(cox.compare("arm"), bs.rmst(5), rng=7)
        assert page.source.count("<h2>Cox regression</h2>") == 1
        median = figures(page.cells("Hazard ratios")["arm = placebo"]["Hazard ratio"])[0]
        expected = cox.coefficients(400, rng=7).summary().rows[0].median
        assert median == pytest.approx(expected, abs=0.0051)
        assert "At risk" not in page.words["The curves in figures"]
        assert "proportional" in page.words["Methods"]
        assert "no assumption" not in page.words["Methods"]

    def test_the_checksum_covers_the_covariates(self, written):
        pages = (written(regression(PBC["id"] % k), None, size=20, rng=1)[1] for k in (17, 17, 18))
        first, same, other = (re.search(r"[0-9a-f]{64}", p.words["Methods"])[0] for p in pages)
        assert first == same != other

    def test_three_groups_with_no_contrast(self, written):
        groups = bs.fit_groups(PBC["years"], PBC["died"], PBC["id"] % 3)
        wanted = {"hr": bs.hazard_ratio(), "rmst": bs.rmst(5)}
        _, page = written(groups, wanted, contrast=None, size=50, rng=1)
        rows = [title.partition(": ")[2] for title in varied(page)]
        assert rows == ["1 vs 0", "2 vs 0", "0", "1", "2"]
        assert f"χ² = {groups.logrank().statistic:.2f} on 2 df" in page.words["Results"]

    def test_the_log_rank_test_is_of_the_same_cause(self, written):
        groups = bs.fit_competing("years", "status", group="arm", data=PBC)
        _, page = written(groups, bs.hazard_ratio(cause=1), size=50, rng=1)
        statistic = groups.logrank(cause=1).statistic
        assert re.search(f"for cause 1, .* = {statistic:.2f} on 1 df", page.words["Results"])


def test_an_extrapolation_shows_what_it_assumes(written):
    counts = {"start": [12], "stop": [16], "at_risk": [358], "survived": [221]}
    stated = {"background": bs.Exponential(rate=0.02), "external": counts}
    stated |= {"wanes_to": "placebo", "waning": (11, 14)}

    def arms(hazard):
        prior = bs.Extrapolation(hazard=hazard, **stated)
        return bs.fit_groups("years", "died", "arm", data=PBC, prior=prior)

    _, page = written(arms("free"), bs.rmst(30), rng=1)
    assert "a ratio to placebo that wanes to 1 from 11 to 14" in page.words["Past the data"]
    assert page.tables["Past the data", "External data: placebo"][1] == ["12", "16", "358", "221"]
    assert ("Past the data", "External data: D-penicillamine") not in page.tables
    survival, hazard = page.drawings()[:2]
    assert "Extrapolated" in survival
    assert all(word in hazard for word in ("Hazard", "95% pointwise band", "Background"))
    assert "dashed" not in page.words["Results"]
    assert "no assumption" not in page.words["Methods"]
    (medians,) = varied(page).values()
    rising = arms("rising").sample(bs.rmst(30), 400, rng=1).summary().rows[-1]
    assert medians["Hazard rising"] == pytest.approx(rising.median, abs=0.051)


def test_one_group_may_be_extrapolated_and_another_not(written):
    prior = {"placebo": bs.Extrapolation(), "D-penicillamine": None}
    _, page = written(bs.fit_groups("years", "died", "arm", data=PBC, prior=prior), bs.rmst(20))
    assert all(word in page.words["Results"] for word in ("dotted", "dashed"))
    assert "D-penicillamine" not in page.words["Past the data"]


@pytest.mark.parametrize("beside", [False, True])
def test_a_matched_study_shows_its_target_and_balance(written, beside):
    matched = bs.fit("years", "died", data=PBC, adjust="id", target={"id": 140})
    model = {"theirs": ARMS["placebo"], "the study": matched} if beside else matched
    _, page = written(model, bs.rmst(5), rng=1)
    assert "id: 140" in page.words["Data"]
    assert f"{matched.effective_size:.1f}" in page.words["Data"]
    assert "from the target" in page.words["Balance"]
    before = f"{bs.Groups({'one': matched}).balance().before[0]:.3f}"
    row = ["id", "the study - the target", before, "0.000"]
    assert page.tables["Balance", "Standardised differences"][1:] == [row]


class TestTheFirstPage:
    arms = bs.fit_groups("days", "died", "arm", data=PBC, time_unit="days", unit="years")

    def test_it_asks_and_answers(self, written):
        wanted = [bs.survival(5), bs.hazard_ratio(), bs.median()]
        summary, page = written(self.arms, wanted, reference="placebo", rng=1)
        new, old, gain, chance = summary.table().rows[2].cells
        named = "(95% credible interval "
        points, limits = gain.split(" point")
        assert "How does D-penicillamine compare with placebo?" in page.words[""]
        assert (
            f"The survival at 5 years was {new.split()[0]} in D-penicillamine and {old.split()[0]} "
            f"in placebo. The difference was {points} percentage point{limits.replace('(', named)}."
            f" The probability that D-penicillamine is better is {chance}."
        ) in page.words["Results"]
        assert all(words in page.drawings()[0] for words in ("Time (years)", "Survival (%)"))
        shown = " ".join([*page.words.values(), *page.drawings()])
        assert not re.search(r"survival\(|hazard_ratio|P\(|bs\.", shown)
        assert "weighted" not in shown

    def test_the_sentence_passes_over_what_cannot_be_estimated(self, written):
        _, page = written(self.arms, [bs.quantile(0.95), bs.hazard_ratio()], question="<Why>?")
        assert re.search(r"The hazard ratio was .* for placebo, against D-", page.words["Results"])
        assert "<Why>?" in page.words[""]
        _, page = written(self.arms, bs.quantile(0.95))
        assert "not reached in placebo" in page.words["Results"]
        assert "The difference was not estimable. " in page.words["Results"]

    def test_it_names_the_columns_of_the_design(self, written):
        data = PBC | {"ipw": 1 + PBC["id"] % 3, "site": PBC["id"] % 60, "odd": PBC["id"] % 2}
        design = {"weights": "ipw", "cluster": "site", "strata": "odd", "adjust": "id"}
        summary, page = written(
            bs.fit_groups("years", "died", "arm", data=data, **design), bs.rmst(5)
        )
        for words in "Weighted by: ipw", "Clustered by: site", "by odd", "Adjusted for: id":
            assert words in page.words["Results"]
        assert "The curves are weighted, and the numbers at risk are not." in page.words["Results"]
        assert "reading" not in summary.to_dict()["groups"][0]

    def test_a_star_is_in_the_sentence(self, written):
        _, page = written(self.arms, bs.rmst(30))
        assert "see the caution under the table" in page.words["Results"]

    def test_many_groups_come_in_pieces(self, written):
        _, page = written(
            bs.fit_groups("years", "died", PBC["id"] % 8, data=PBC), bs.rmst(5), size=50
        )
        assert "How do the other groups compare with 0?" in page.words[""]
        assert page.source.count("<caption>Estimates<") == 2


class TestEndpoints:
    both = {"Death": ARMS, "Any <end>": bs.fit_groups("years", PBC["status"] > 0, "arm", data=PBC)}  # noqa: RUF012

    def test_each_has_its_answer_and_its_section(self, written):
        better = {"Death": "later", "Any <end>": "sooner"}
        summaries, page = written(self.both, bs.rmst(5), reference="placebo", better=better, rng=1)
        assert list(page.words)[1:3] == list(summaries) == list(self.both)
        for name, arms in self.both.items():
            alone = arms.sample(bs.rmst(5), 400, rng=1).summary(reference="placebo")
            assert_is_table(page.tables[name, "Estimates"], alone.table(better=better[name]))
            assert f"{name}: The restricted mean " in page.words[""]
            assert name in page.words["Priors"]
        assert list(page.words)[-2:] == ["Priors", "Methods"]

    def test_each_may_have_its_own_summaries_and_a_regression_needs_none(self, written):
        wanted = {"Death": bs.rmst(5), "Any <end>": {"Free of it": bs.survival(2)}}
        summaries, page = written(self.both | {"Adjusted": regression()}, wanted, size=50)
        names = [one.rows[0].name for one in summaries.values()]
        assert names == ["rmst(5)", "Free of it", "arm = placebo"]
        assert "Adjusted: Cox regression" in page.words

    @pytest.mark.parametrize(
        ("change", "words"),
        [
            ({"model": {"Death": ARMS, "One": ARMS["placebo"]}}, "'One' has a BetaStacy"),
            ({"model": {1: ARMS}}, "a name in words"),
            ({"functionals": {"Death": bs.rmst(5)}}, "no entry for 'Any <end>'"),
            ({"horizon": {"Death": 5, "Dead": 4}}, "horizon names 'Dead'"),
            ({"better": None}, "'later' or 'sooner'"),
            ({"reference": "nobody"}, "for the endpoint 'Death'"),
            ({"question": 3}, "question must be a string"),
        ],
    )
    def test_refusals(self, change, words, tmp_path):
        given = {"model": self.both, "functionals": bs.rmst(5), "path": tmp_path / "r.html"}
        with pytest.raises((ValueError, TypeError), match=words):
            bs.report(**given | change, size=20)


class TestFurtherAnalyses:
    def test_subgroups_follow_the_whole_trial(self, written):
        fitted = bs.fit_subgroups("years", "died", "arm", by={"Early": PBC["id"] < 150}, data=PBC)
        wanted = [bs.survival(5), bs.hazard_ratio()]
        summary, page = written(fitted, wanted, reference="placebo", better="sooner", rng=1)
        drawn = fitted.sample(wanted, 400, rng=1)
        assert summary.rows == drawn.overall.summary(reference="placebo").rows
        assert list(page.words)[1:4] == ["Results", "Subgroups", "Data"]
        own = drawn.summary(reference="placebo").table(better="sooner")
        shown = [x for k, one in page.tables.items() if "ffects" in k[1] for x in one[1:]]
        assert [x[1:] for x in shown if x[3]] == [row.cells for row in own.rows if row.cells]
        assert "Hazard ratio" in page.words["Other summaries in the subgroups"]
        assert "Hazard ratio" not in page.words["Subgroups"]
        assert all(words in page.drawings()[1] for words in ("No event by time 5", "Early"))
        assert "urvival" not in " ".join([page.words["Results"], *page.drawings()])

    def test_a_tipping_point_goes_with_its_endpoint(self, written):
        found = bs.tipping_point(ARMS, bs.rmst(5), group="placebo", size=400, rng=1)
        _, page = written(TestEndpoints.both, bs.rmst(5), tipping={"Death": found})
        assert_is_table(page.tables["Death: Loss to follow-up", "Tipping point"], found.table())
        assert "Any <end>: Loss to follow-up" not in page.words
        with pytest.raises(ValueError, match="other groups or other data"):
            written(TestEndpoints.both, bs.rmst(5), tipping=found)
        with pytest.raises(TypeError, match="must come from"):
            written(ARMS, bs.rmst(5), tipping=2)


def test_the_sentence_owns_to_a_tail_and_a_histogram_has_no_false_scale(written):
    model = bs.fit("years", "died", data=PBC, prior=bs.Extrapolation())
    early, late = (written(model, bs.survival(t), rng=1)[1] for t in (3, 20))
    assert "rests in part on what is assumed" in late.words["Results"]
    assert "rests in part" not in early.words["Results"]
    assert 'id="xtick_1"' in late.drawings()[-1]
    assert 'id="ytick_1"' not in late.drawings()[-1]
