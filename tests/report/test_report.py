"""What the report says, read from its HTML."""

import base64
import hashlib
import re
from html.parser import HTMLParser

import matplotlib.pyplot as plt
import numpy as np
import pytest

import betastacy as bs
from betastacy._cli import main

PBC = bs.load_pbc()
ARMS = bs.fit_groups("years", "died", "arm", data=PBC)


class Page(HTMLParser):
    """The words of each section, and the cells of its tables by caption."""

    def __init__(self, path):
        super().__init__()
        self.source = path.read_text("utf-8")
        self.words, self.tables, self.tag, self.section = {}, {}, None, None
        self.feed(self.source)

    def handle_starttag(self, tag, attributes):
        self.tag = tag
        if tag == "tr":
            self.table.append([])

    def handle_endtag(self, tag):
        self.tag = None

    def handle_data(self, text):
        if self.tag == "h2":
            self.section = text
        elif self.tag == "caption":
            self.table = self.tables[self.section, text] = []
        elif self.tag in ("th", "td"):
            self.table[-1].append(text)
        if self.tag and self.section:
            self.words[self.section] = f"{self.words.get(self.section, '')} {text}"

    def drawings(self):
        return [base64.b64decode(x).decode() for x in re.findall(r'base64,(.*?)"', self.source)]


def assert_as_printed(contrast, printed):
    titles, *rows = contrast
    order = ["summary", "mean", "sd", "median", "95% interval", "MC error", "P(>0)"]
    assert rows
    for cells in rows:
        words = " ".join(cells[titles.index(title)] for title in order).split()
        assert words in map(str.split, printed.splitlines())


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
    assert_as_printed(page.tables["Estimates", "D-penicillamine - placebo"], str(summary))
    assert summary.notes
    assert all(note in page.words["Estimates"] for note in summary.notes)
    assert "n = 154, events = 60" in page.words["Data"]
    for time, at_risk, estimate in page.tables["Survival", "placebo"][1:]:
        assert int(at_risk) == np.sum((PBC["arm"] == "placebo") & (PBC["years"] >= float(time)))
        assert float(estimate.split()[0]) == pytest.approx(
            ARMS["placebo"].sf(float(time)), abs=0.02
        )
    curves, *contrasts = page.drawings()
    assert "At risk" in curves
    assert len(contrasts) == 2
    for fact in f"betastacy {bs.__version__}", "seed 7", "arXiv:2002.04081", "SHA-256":
        assert fact in page.words["Methods"]
    assert plt.get_fignums() == []


def test_sensitivity_is_the_analysis_under_other_precisions(written):
    model = bs.fit([1, 2, 3, 4, 5], prior=bs.BetaStacy(bs.Exponential(median=30)))
    _, page = written(model, bs.survival(3), rng=1)
    medians = {
        name: median for name, median, _ in page.tables["Sensitivity to the prior", "survival(3) *"]
    }
    for c in 0.1, 100:
        row = model.with_precision(c).sample(bs.survival(3), 400, rng=1).summary().rows[0]
        assert float(medians[f"Precision {c:g}"]) == pytest.approx(row.median, abs=0.001)
    assert float(medians["Precision 100"]) > float(medians["As reported"]) + 0.3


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
    time, _, _, death = page.tables["Cumulative incidence", "All"][-1]
    assert float(death.split()[0]) == pytest.approx(risks.incidence(float(time), 2), abs=0.02)


def test_no_prior(written):
    summary, page = written(bs.lo("years", "died", data=PBC), bs.rmst([0.1, 5]), horizon=20)
    assert "no prior" in page.words["Sensitivity to the prior"]
    assert summary.rows[0].prior_tail
    assert "rests on the prior" not in page.source


def test_borrowing_is_set_beside_each_component(written):
    prior = bs.Mixture.robust(bs.BetaStacy(bs.Exponential(median=9), 50))
    arms = bs.fit_groups(
        "years", "died", "arm", data=PBC, prior={"placebo": prior, "D-penicillamine": None}
    )
    _, page = written(arms, bs.rmst(10), rng=1)
    lines = page.tables["Sensitivity to the prior", "rmst(10), placebo - D-penicillamine"]
    assert len({median for _, median, _ in lines[1:]}) == 3
    assert "observed and expected events" in page.words["Methods"]


def test_history_is_set_beside_none_and_has_its_own_checksum(written):
    def page_of(prior):
        return written(bs.fit(new, prior=prior), bs.rmst(5), size=4000, rng=1)[1]

    rng = np.random.default_rng(1)
    history, new = bs.fit(rng.exponential(5, 300)), rng.exponential(4, 30)
    robust, pooled = page_of(bs.Mixture.robust(history)), page_of(history)
    _, _, *lines = robust.tables["Sensitivity to the prior", "rmst(5)"]
    priors = {"Full borrowing": history, "No borrowing": None}
    for name, median, _ in lines:
        mean, sd = bs.fit(new, prior=priors.pop(name)).rmst_moments(5)
        assert float(median) == pytest.approx(mean, abs=0.15 * sd)
    assert not priors
    assert "do not show how much rests on them" in pooled.words["Sensitivity to the prior"]
    earlier = re.search(r"earlier subjects' risk tables is \w+", robust.words["Methods"])[0]
    assert earlier in pooled.words["Methods"]


def test_a_large_mixture_is_tried_at_its_plausible_ends(written):
    priors = [bs.BetaStacy(bs.Exponential(median=m), 20) for m in np.geomspace(1, 100, 200)]
    model = bs.fit(
        [1, 2, 3, 4, 5, 5], [1, 1, 1, 1, 0, 0], prior=bs.Mixture(priors, weigh_by="mean")
    )
    _, page = written(model, bs.mean(), rng=1)
    _, *lines = page.tables["Sensitivity to the prior", "mean *"]
    median = {name: float(value) for name, value, _ in lines}
    assert 1.5 * median["Soonest"] < median["Likeliest"] < median["Latest"] / 1.5


def test_conditional_summaries_on_an_age_scale(written):
    entry = 60 + PBC["id"] % 20
    model = bs.fit(entry + PBC["years"], PBC["died"], entry=entry)
    _, page = written(model, {"Alive at 80": bs.survival(80, given=65)}, rng=1)
    assert "“Alive at 80” is survival(80, given=65)." in page.words["Estimates"]
    assert "given=g" in page.words["Estimates"]
    assert "no event by 65" in page.words["Survival"]
    assert "Censoring and entry" in page.words["Methods"]
    time, _, estimate = page.tables["Survival", "All"][1]
    expected = model.sf(float(time)) / model.sf(65)
    assert float(estimate.split()[0]) == pytest.approx(expected, abs=0.02)
    _, *lines = written(model, bs.median())[1].tables["Survival", "All"]
    assert all(float(time) > 60 for time, _, _ in lines)


def test_a_samplers_warning_is_given_once_and_is_on_the_page(written):
    with pytest.warns(bs.BetaStacyWarning, match="times as wide") as caught:
        _, page = written(ARMS["placebo"], bs.rmst(10), method="bootstrap", m=50)
    assert [one.filename for one in caught] == [__file__]
    assert str(caught[0].message) in page.words["Data"]


def test_each_group_may_have_its_own_population(written):
    sizes = {"placebo": 154, "D-penicillamine": 5000}
    _, page = written(ARMS, bs.rmst(5), population=sizes, horizon=2, rng=1)
    for label in sizes:  # no one is censored so early, so all of the smaller one is known
        _, lower, upper = re.findall(r"[\d.]+", page.tables["Survival", label][2][2])
        assert (lower == upper) == (label == "placebo")


def test_a_group_may_be_labelled_none(written):
    _, page = written({None: ARMS["placebo"], "a": ARMS["placebo"]}, bs.rmst(5), contrast=None)
    assert ("Sensitivity to the prior", "rmst(5), a") in page.tables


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
    assert_as_printed(page.tables["Estimates", "b - a"], printed)
    assert page.tables["Survival", "a"][-1][0] == "35"
    assert re.search(r"(?s)trial.csv.*dropped\D*1.*--size was given more", page.words["Data"])
    assert hashlib.sha256(source.read_bytes()).hexdigest() in page.words["Methods"]
    assert str(tmp_path) not in page.source
    seed = re.search(r"seed (\d+)", page.words["Methods"])[1]
    assert main([*words, "--seed", seed, "--report", str(tmp_path / "again.html")]) == 0
    assert Page(tmp_path / "again.html").source == page.source
    assert main([*words, "--report", str(tmp_path / "r.pdf")]) == 2
    assert "End the name in .html" in capsys.readouterr().err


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
        assert list(page.words) == ["Data", "Hazard ratios", "Proportional hazards", "Methods"]
        _, *rows = page.tables["Hazard ratios", "hazard ratio"]
        assert [cells[0] for cells in rows] == ["arm = placebo", "<b>age"]
        assert all(cells[2] in str(summary) for cells in rows)
        _, *tests = page.tables["Proportional hazards", "Tests of a trend"]
        assert [float(x[-1]) for x in tests] == pytest.approx(cox.check().pvalue, abs=0.001)
        forest, *periods = page.drawings()
        assert ("90% interval" in forest, len(periods)) == (True, 2)
        assert "proportional" in page.words["Methods"]
        assert "beta-Stacy" not in page.words["Methods"]

    @pytest.mark.parametrize(
        "given",
        [{"functionals": bs.rmst(1)}, {"reference": 0}, {"contrast": None}, {"horizon": 5},
         {"given": 0}, {"population": 999}],
    )  # fmt: skip
    def test_what_has_no_meaning_for_it_is_refused(self, given, tmp_path):
        with pytest.raises((ValueError, TypeError), match=next(iter(given))):
            bs.report(regression(), **{"functionals": None, "path": tmp_path / "r.html"} | given)
        assert not [*tmp_path.iterdir()]

    def test_its_curves_bring_the_regression_once(self, written):
        cox = regression()
        _, page = written(cox.compare("arm"), bs.rmst(5), rng=7)
        assert page.source.count("<h2>Hazard ratios</h2>") == 1
        median = page.tables["Hazard ratios", "hazard ratio"][1][1]
        expected = cox.coefficients(400, rng=7).summary().rows[0].median
        assert float(median) == pytest.approx(expected, abs=0.001)
        assert "At risk" not in page.tables["Survival", "placebo"][0]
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
        varied = [title for section, title in page.tables if section.startswith("Sensitivity")]
        assert varied == ["rmst, 0", "rmst, 1", "rmst, 2", "hr, 1 / 0", "hr, 2 / 0"]
        assert f"χ² = {groups.logrank().statistic:.2f} on 2 df" in page.words["Estimates"]

    def test_the_log_rank_test_is_of_the_same_cause(self, written):
        groups = bs.fit_competing("years", "status", group="arm", data=PBC)
        _, page = written(groups, bs.hazard_ratio(cause=1), size=50, rng=1)
        statistic = groups.logrank(cause=1).statistic
        assert re.search(f"for cause 1, .* = {statistic:.2f} on 1 df", page.words["Estimates"])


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
    assert "dashed" not in page.words["Survival"]
    assert "no assumption" not in page.words["Methods"]
    (varied,) = (rows for key, rows in page.tables.items() if key[0].startswith("Sensitivity"))
    rising = arms("rising").sample(bs.rmst(30), 400, rng=1).summary().rows[-1]
    medians = {name: float(median) for name, median, _ in varied[1:]}
    assert medians["Hazard rising"] == pytest.approx(rising.median, abs=0.01)


def test_one_group_may_be_extrapolated_and_another_not(written):
    prior = {"placebo": bs.Extrapolation(), "D-penicillamine": None}
    _, page = written(bs.fit_groups("years", "died", "arm", data=PBC, prior=prior), bs.rmst(20))
    assert all(word in page.words["Survival"] for word in ("dotted", "dashed"))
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
