"""What every model shows: its summary, its plots and its report."""

import csv
import html
import io
import json
import re

import numpy as np
import pytest
from matplotlib.figure import Figure
from model_kinds import HORIZON, KINDS, any_kind, members
from numpy.testing import assert_allclose

import betastacy as bs

pytestmark = pytest.mark.unsanitized  # slow there, and the other checks draw the same things

QUICK = {"size": 50, "rng": 1}


def words_of(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def first_summary(kind):
    return next(iter(kind.summaries.items()))


@any_kind
class TestSummary:
    @pytest.fixture
    def draws(self, kind, model):
        return model.sample(kind.summaries, 200, rng=1)

    def test_its_figures_are_those_of_the_draws(self, draws):
        groups, (first, *others) = members(draws), members(draws)
        expected = [(label, None, own) for label, own in groups.items()]
        expected += [(label, first, draws.difference(label, first)) for label in others]
        columns = [
            (label, reference, name, column)
            for label, reference, own in expected
            for name, array in own.items()
            for column in array.reshape(200, -1).T
        ]
        for row, (*title, x) in zip(draws.summary(level=0.8).rows, columns, strict=True):
            assert [row.group, row.reference, row.name] == title
            assert_allclose([row.mean, row.sd], [x.mean(), x.std(ddof=1)], atol=1e-12)
            ends = np.quantile(x, [0.1, 0.5, 0.9])
            assert_allclose([row.lower, row.median, row.upper], ends, atol=1e-12)

    def test_it_describes_each_groups_data(self, model, draws):
        summary, names = draws.summary(), ("group", "n", "events", "last_time")
        found = [tuple(map(group.get, names)) for group in summary.to_dict()["groups"]]
        assert found == [(k, one.n, one.events, one.last_time) for k, one in members(model).items()]
        for _, n, events, _ in found:
            assert not n or f"n = {n:g}, events = {events:g}" in str(summary)

    def test_text_and_html_say_the_same(self, kind, draws):
        summary = draws.summary()
        text = " ".join(str(summary).split())
        assert words_of(summary._repr_html_()) == words_of(draws._repr_html_()) == text
        assert all(" ".join(note.split()) in text for note in summary.notes)
        assert not re.search(r"\b(nan|None)\b", text)
        name, _ = first_summary(kind)
        printed = re.findall(rf"^ *{name}[ *]+(\S+)", str(summary), re.MULTILINE)
        rows = [row for row in summary.rows if row.name == name]
        for mean, row in zip(printed, rows, strict=True):
            assert float(mean) == pytest.approx(row.mean, abs=row.sd / 10)

    def test_json_and_csv_hold_the_rows(self, draws):
        summary = draws.summary()
        fields, rows = summary.to_dict(), [row._asdict() for row in summary.rows]
        assert json.loads(json.dumps(fields, allow_nan=False)) == fields
        assert (fields["size"], fields["notes"], fields["rows"]) == (200, [*summary.notes], rows)
        cells = [{key: "" if x is None else str(x) for key, x in row.items()} for row in rows]
        assert list(csv.DictReader(io.StringIO(summary.to_csv()))) == cells


class TestPlots:
    @pytest.fixture
    def ax(self):
        return Figure().subplots()

    def assert_has_curve(self, ax, function):
        """One of the lines with many points follows the function."""
        lines = [line.get_data() for line in ax.lines if len(line.get_xdata()) > 50]
        assert any(np.allclose(y, function(np.asarray(x)), atol=1e-9) for x, y in lines)

    def test_survival(self, kind, model, ax):
        with kind.trying("plot.survival"):
            assert bs.plot.survival(model, ax=ax, **QUICK) is ax
            thick = [line for line in ax.lines if line.get_linewidth() > 1.5]
            means = [line.get_data() for line in thick if line.get_xdata()[0] <= 0]
            for (x, y), one in zip(means, members(model).values(), strict=True):
                assert 50 < len(x) < 500
                assert_allclose(y, one.sf(x))
            assert len(ax.collections) >= len(members(model))  # the bands

    def test_incidence(self, kind, model, ax):
        with kind.trying("plot.incidence"):
            assert bs.plot.incidence(model, ax=ax, **QUICK) is ax
            for one in members(model).values():
                for cause in getattr(one, "causes", ()):
                    self.assert_has_curve(ax, lambda t, one=one, k=cause: one.incidence(t, k))
                if not getattr(one, "causes", ()):
                    self.assert_has_curve(ax, one.cdf)

    @pytest.mark.parametrize("horizon", [HORIZON, 25])
    def test_hazard(self, model, horizon, ax):
        """The first step of each curve is the average hazard until it ends."""
        assert bs.plot.hazard(model, horizon=horizon, size=200, rng=1, ax=ax) is ax
        thick = [line for line in ax.lines if line.get_linewidth() > 1.5]
        colours = dict.fromkeys(line.get_color() for line in thick)
        for colour, one in zip(colours, members(model).values(), strict=True):
            x, y = np.concatenate([s.get_xydata() for s in thick if s.get_color() == colour]).T
            assert ((y >= 0) & (y < np.inf)).all()
            first = bs.average_hazard(x[y == y[0]].max(), given=x[0])
            (draws,) = one.sample(first, 400, rng=2).values()
            assert y[0] == pytest.approx(np.median(draws), abs=0.6 * draws.std())
        assert len(ax.collections) >= len(colours)  # the bands

    def test_prior(self, kind, model, ax):
        with kind.trying("plot.prior"):
            assert bs.plot.prior(model, paths=2, ax=ax, **QUICK) is ax
            for one in members(model).values():
                self.assert_has_curve(ax, one.prior.sf)

    @any_kind
    def test_posterior(self, kind, model, ax):
        draws, (name, _) = model.sample(kind.summaries, **QUICK), first_summary(kind)
        assert bs.plot.posterior(draws, name, ax=ax) is ax
        marked = [lines.get_segments()[0][0, 0] for lines in ax.collections]
        for own in members(draws).values():
            assert np.isclose(marked, np.median(own[name])).any()

    def test_sensitivity(self, kind, model, ax):
        with kind.trying("plot.sensitivity"):
            _, functional = first_summary(kind)
            assert bs.plot.sensitivity(model, functional, [1, 30], ax=ax, **QUICK) is ax
            for line, one in zip(ax.lines, members(model).values(), strict=True):
                precisions, medians = line.get_data()
                (x,) = one.with_precision(30).sample(functional, 400, rng=2).values()
                assert list(precisions) == [1, 30]
                assert medians[1] == pytest.approx(np.median(x), abs=x.std())

    def test_rmst_difference(self, kind, model, ax):
        """A single model is compared with a group that all outlive the horizon."""
        groups = members(model) if isinstance(model, bs.Groups) else {0: model, 1: bs.rubin([99])}
        first, second, *_ = groups
        with kind.trying("plot.rmst_difference"):
            bs.plot.rmst_difference(groups, first, second, horizon=HORIZON, ax=ax, **QUICK)
            draws = bs.Groups(groups).sample({"rmst": bs.rmst(HORIZON)}, 400, rng=2)
            x = draws.difference(first, second)["rmst"]
            ends = [line.get_xydata()[-1] for line in ax.lines if len(line.get_xdata()) > 50]
            assert ends[-1] == pytest.approx([HORIZON, x.mean()], abs=x.std())

    def test_balance(self, kind, model):
        if not isinstance(model, bs.Groups):
            return
        with kind.trying("balance"):
            lines = bs.plot.balance(model, ax=Figure().subplots()).lines
            dots = {x for line in lines if line.get_marker() == "o" for x in line.get_xdata()}
            assert dots == {*model.balance().before, *model.balance().after}


@pytest.mark.parametrize("name", [name for name in KINDS if len(members(KINDS[name].make())) > 1])
def test_a_hazard_ratio_in_the_report(name, tmp_path):
    summary = bs.report(KINDS[name].make(), bs.hazard_ratio(), tmp_path / "report.html", **QUICK)
    page = words_of((tmp_path / "report.html").read_text("utf-8"))
    assert not re.search(r"\b(nan|None)\b", page)
    assert summary.table().rows[2].cells[2].replace("-", "−") in page
    assert ("Log-rank test" in page) == (
        name == "groups" or name.startswith("strata") or "waning" in name
    )


@any_kind
def test_the_report(kind, model, tmp_path):
    wanted = dict([first_summary(kind)])
    with kind.trying("report"):
        summary = bs.report(model, wanted, tmp_path / "report.html", **QUICK)
        assert summary.to_dict() == model.sample(wanted, **QUICK).summary().to_dict()
        source = (tmp_path / "report.html").read_text("utf-8")
        titles = re.findall(r"<h2[^>]*>(.*?)</h2>", source)
        assert {"Results", "Data", "Priors", "Methods"} < set(titles)
        assert "data:image/svg+xml" in source
        page = words_of(source)
        assert not re.search(r"\b(nan|None)\b", page)
        facts = str(summary).split("\n\n")[0]
        for words in *re.findall(r"n = .*", facts), *summary.table().notes, "seed 1":
            assert " ".join(words.split()) in page
        assert bool(summary.notes) == bool(summary.table().notes)
        cells = [cell for row in summary.table().rows for cell in row.cells if " to " in cell]
        assert len(cells) >= len(summary.rows)
        assert all(cell.replace("-", "−") in page for cell in cells)
