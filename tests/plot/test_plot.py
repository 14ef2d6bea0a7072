"""Figures, checked by reading back what was drawn."""

import io
import subprocess
import sys

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot as plt
from scipy import stats

import betastacy as bs

matplotlib.use("Agg")

PRIOR = bs.BetaStacy(bs.Exponential(median=10), precision=1)
TIME, EVENT = np.array([1.0, 2, 2, 3, 4]), np.array([1, 0, 1, 1, 0])
QUICK = {"size": 200, "rng": 1}
DRUG, PLACEBO = "D-penicillamine", "placebo"


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def arms():
    return bs.fit_groups("years", "died", "arm", data=bs.load_pbc(), prior=PRIOR)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def means(ax, style="-"):
    """The (x, y) of each thick line."""
    return [x.get_data() for x in ax.lines if x.get_lw() > 1.5 and x.get_linestyle() == style]


def band_at(ax, x, which=0):
    vertices = ax.collections[which].get_paths()[0].vertices
    heights = vertices[np.isclose(vertices[:, 0], x, rtol=1e-9), 1]
    return np.array([heights.min(), heights.max()])


def table_texts(ax):
    return [text for table in ax.artists for text in table.get_children()]


def at_risk(ax):
    return [text.get_text() for text in table_texts(ax) if text.get_ha() == "center"]


def test_import_leaves_matplotlib_alone_and_its_absence_is_explained():
    code = (
        "import sys, betastacy as bs; bs.plot; assert 'matplotlib' not in sys.modules; "
        "sys.modules['matplotlib'] = None; bs.plot.survival(bs.fit([1.0]))"
    )
    error = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert "pip install matplotlib" in error


class TestSurvival:
    def test_every_layer(self):
        model = PRIOR.update(TIME, EVENT)
        ax = bs.plot.survival(model, horizon=6, **QUICK)
        ((x, y),), ((past, _),) = means(ax), means(ax, "--")
        np.testing.assert_allclose(y, model.sf(x))
        assert (x[0], x[-1], past[0], past[-1]) == (0, 4, 4, 6)
        steps, marks, _ = ax.lines[2:]
        np.testing.assert_allclose(steps.get_ydata(), [1, 0.8, 0.6, 0.3, 0.3])
        np.testing.assert_allclose(marks.get_xydata(), [[2, 0.6], [4, 0.3]])
        assert at_risk(ax) == ["5", "5", "4", "2", "1", "0", "0"]
        assert len(ax.patches) == 1

    def test_bands_are_the_known_beta_intervals(self):
        size = 4000
        ax = bs.plot.survival(
            PRIOR.update(TIME), horizon=2.5, level=0.8, band="both", size=size, rng=1
        )
        alive = 2 + 2**-0.25  # subjects past 2.5, and the prior's share
        pointwise, simultaneous = band_at(ax, 2.5), band_at(ax, 2.5, 1)
        levels = stats.beta(alive, 6 - alive).cdf(pointwise)
        np.testing.assert_allclose(levels, [0.1, 0.9], atol=5 * np.sqrt(0.09 / size))
        assert simultaneous[0] < pointwise[0] < pointwise[1] < simultaneous[1]

    def test_layers_can_be_left_out(self):
        _, ax = plt.subplots()
        off = dict.fromkeys(["kaplan_meier", "censoring", "at_risk"], False)
        assert bs.plot.survival(PRIOR.update(TIME, EVENT), band=None, ax=ax, **off) is ax
        assert (len(ax.lines), len(ax.collections), len(ax.artists)) == (2, 0, 0)  # mean, stars

    def test_numbers_at_risk(self, arms):
        ax = bs.plot.survival(arms, **QUICK)
        pbc = bs.load_pbc()
        expected = [
            np.sum(pbc["years"][pbc["arm"] == g] >= t) for g in arms for t in range(0, 13, 2)
        ]
        assert at_risk(ax) == [str(count) for count in expected]

    def test_delayed_entry_shows_empty_risk_sets(self):
        model = PRIOR.update([2.0, 6.0], [1, 0], entry=[0.5, 4.0])
        assert at_risk(bs.plot.survival(model, **QUICK)) == ["0", "1", "1", "0", "0", "1", "1"]

    def test_gaps_in_the_risk_set_are_dashed(self):
        ax = bs.plot.survival(PRIOR.update([2.0, 6.0], [1, 0], entry=[0.5, 4.0]), **QUICK)
        assert [(x[0], x[-1]) for x, _ in means(ax, "--")] == [(0, 0.5), (2, 4)]
        assert [(x[0], x[-1]) for x, _ in means(ax)] == [(0.5, 2), (4, 6)]

    def test_given_survival_to_a_time(self):
        model, size = PRIOR.update(TIME, EVENT), 4000
        ax = bs.plot.survival(model, given=1, size=size, rng=1)
        ((x, y),) = means(ax)
        assert ax.get_xlim() == (x[0], x[-1]) == (1, 4)
        np.testing.assert_allclose(y, model.sf(x) / model.sf(1), atol=5 * 0.25 / np.sqrt(size))
        np.testing.assert_allclose(ax.lines[1].get_ydata(), [1, 0.75, 0.375, 0.375])

    def test_negative_values_are_in_view(self):
        ax = bs.plot.survival(bs.rubin([-4, 1, 9]), **QUICK)
        ((x, y),) = means(ax)
        assert (ax.get_xlim()[0], y[0]) == (x[0], 1)

    def test_no_prior_stops_with_the_data(self):
        ax = bs.plot.survival(bs.lo(TIME, EVENT), horizon=9, **QUICK)
        ((x, y),) = means(ax)
        assert (x[-1], y[-1]) == pytest.approx((4, 0.3))
        assert not means(ax, "--")
        assert not any("prior" in label for label in legend(ax))

    @pytest.mark.parametrize(
        "make",
        [
            lambda: PRIOR.update([0.0, 0.0], [1, 0]),
            lambda: PRIOR.update([3.0], [0]),
            lambda: PRIOR.update(np.arange(1.0, 3001) / 200, np.arange(3000) % 2),
        ],
        ids=["all at 0", "all censored", "many times"],
    )
    def test_unusual_data(self, make):
        model = make()
        ax = bs.plot.survival(model, **QUICK)
        ((x, y),) = means(ax) + means(ax, "--")
        np.testing.assert_allclose(y, model.sf(x))
        assert len(x) < 500

    def test_unit_is_on_the_axis(self):
        model = bs.fit(np.array([24, 48], dtype="timedelta64[h]"))
        assert bs.plot.survival(model, **QUICK).get_xlabel() == "Time (days)"


@pytest.mark.parametrize(
    "labels",
    [[DRUG, PLACEBO], [f"{'A long name for a treatment ' * 5}{i}" for i in (1, 2)], range(12)],
    ids=["usual", "long", "many"],
)
@pytest.mark.parametrize("kind", ["survival", "posterior"])
def test_text_fits_and_leaves_room_for_the_data(kind, labels):
    groups = bs.Groups({label: PRIOR.update(TIME + i, EVENT) for i, label in enumerate(labels)})
    if kind == "survival":
        ax = bs.plot.survival(groups, **QUICK)
        assert len({line.get_color() for line in ax.lines if line.get_lw() > 1.5}) == len(labels)
    else:
        ax = bs.plot.posterior(groups.sample(bs.rmst(4), **QUICK), margin=3)
    ax.figure.draw_without_rendering()
    rows = ax.get_yticklabels() if len(labels) > 2 and kind == "posterior" else []
    rows = [*rows, *table_texts(ax)]
    boxes = [t.get_window_extent() for t in (*ax.texts, *rows, ax.xaxis.label, ax.get_legend())]
    assert all(ax.figure.bbox.count_contains(box.corners()) == 4 for box in boxes)
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    assert np.all(ax.bbox.size / ax.figure.dpi > [4.5, 3])
    assert len(set(legend(ax))) == len(legend(ax))


def test_labels_stay_text():
    labels = ["$x_1$", r"$\nonsense$", "_control"]
    groups = bs.fit_groups(np.tile(TIME, 3), np.tile(EVENT, 3), np.repeat(labels, 5))
    joint = groups.sample({labels[1]: bs.rmst(3)}, **QUICK)
    figure, axes = plt.subplots(5)
    bs.plot.survival(groups, ax=axes[0], **QUICK)
    bs.plot.posterior(joint, ax=axes[1])
    bs.plot.sensitivity(groups, bs.rmst(3), [1, 2], ax=axes[2], **QUICK)
    bs.plot.rmst_difference(groups, labels[2], labels[1], ax=axes[3], **QUICK)
    bs.plot.posterior(joint.ratio(labels[0], labels[1]), ax=axes[4])
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(picture := io.StringIO(), format="svg")
    assert picture.getvalue().count(">$x_1$") == picture.getvalue().count(">_control") == 5


def test_incidence():
    risks = bs.fit_competing("years", "status", group="arm", data=bs.load_pbc())
    ax = bs.plot.incidence(risks, {2: "Death"}, horizon=10, **QUICK)
    assert legend(ax)[:2] == [f"Death, {label}" for label in risks]
    for which, (model, (x, y)) in enumerate(zip(risks.values(), means(ax), strict=True)):
        np.testing.assert_allclose(y, model.incidence(x, 2))
        lower, upper = band_at(ax, 10, which)
        assert lower < y[-1] < upper
    assert legend(bs.plot.incidence(risks[PLACEBO], **QUICK))[:2] == ["Cause 1", "Cause 2"]
    with pytest.raises(ValueError, match=r"among \[1, 2\]"):
        bs.plot.incidence(risks, 3)


def test_incidence_given_survival():
    risks = bs.fit_competing("years", "status", data=bs.load_pbc())
    ax = bs.plot.incidence(risks, 2, given=5, horizon=10, band=None, size=2000, rng=1)
    (line,) = (line for line in ax.lines if len(line.get_xdata()) > 100)
    expected = np.diff(risks.incidence([5, 10], 2))[0] / risks.sf(5)
    assert line.get_ydata()[[0, -1]] == pytest.approx([0, expected], abs=5.5 * 0.06 / 2000**0.5)
    assert ax.get_xlim() == (5, 10)
    assert ax.get_ylabel().endswith("given survival to 5")


def test_each_group_may_have_its_own_population():
    groups = bs.fit_groups([1, 2, 3, 4], None, list("aabb"))
    options = {"population": {"a": 2, "b": 50}, "size": 50, "rng": 1}
    ax = bs.plot.survival(groups, **options)
    assert np.ptp(band_at(ax, 1, 0)) == 0  # all of "a" have been seen
    bs.plot.prior(groups, **options)
    bs.plot.rmst_difference(groups, "a", "b", **options)
    bs.plot.sensitivity(groups, bs.rmst(2), [1, 2], **options)
    with pytest.raises(ValueError, match="population has no entry for 'b'"):
        bs.plot.survival(groups, population={"a": 9}, size=9)


def test_prior_ignores_the_data(arms):
    ax = bs.plot.prior(arms, paths=7, **QUICK)
    ((x, y),) = means(ax)
    np.testing.assert_allclose(y, 2 ** (-x / 10))
    assert len({tuple(line.get_ydata()) for line in ax.lines}) == 8


def test_priors_that_differ_are_all_shown():
    def mixed(c):
        return bs.Mixture([PRIOR, PRIOR.with_precision(lambda t: c + 0 * t)])

    assert legend(bs.plot.prior({"a": mixed(2), "b": mixed(9)}, **QUICK))[:2] == ["a", "b"]


class TestPosterior:
    def test_histogram_is_the_density(self):
        size = 40_000
        ax = bs.plot.posterior(bs.rubin([0.0, 1.0]).sample(bs.mean(), size, rng=1), level=0.5)
        density, edges, _ = ax.patches[0].get_data()
        np.testing.assert_allclose(density, 1, atol=5.5 * np.sqrt(len(density) / size))
        np.testing.assert_allclose(edges[[0, -1]], [0, 1], atol=0.005)
        np.testing.assert_allclose(
            ax.patches[2].get_data().edges[[0, -1]], [0.25, 0.75], atol=0.011
        )

    def test_contrast_states_its_probabilities(self, arms):
        gain = arms.sample({"s": bs.survival([5, 10])}, **QUICK).difference(DRUG, PLACEBO)
        ax = bs.plot.posterior(gain, column=1, margin=-0.1)
        chances = {m: np.mean(gain["s"][:, 1] > m) for m in (0, -0.1)}
        expected = [f"Chance that it is over {m}: {p:.0%}" for m, p in chances.items()]
        assert legend(ax)[1:] == expected
        with pytest.raises(ValueError, match="column"):
            bs.plot.posterior(gain)

    @pytest.mark.parametrize("event", [EVENT, 0 * EVENT])
    def test_infinite_draws_are_declared(self, event):
        draws = bs.lo(TIME, event).sample(bs.median(), **QUICK)
        share = 100 * np.isinf(draws["median"]).mean()
        assert f"{share:g}% infinite" in legend(bs.plot.posterior(draws))[0]

    def test_certain_value(self):
        ax = bs.plot.posterior(PRIOR.sample(bs.survival(0), 1, rng=1))
        assert ax.get_xlim()[0] < 1 < ax.get_xlim()[1]


def test_rmst_difference_agrees_with_the_closed_form(arms):
    size = 4000
    ax = bs.plot.rmst_difference(arms, DRUG, PLACEBO, horizon=14, size=size, rng=1)
    ((x, y),), ((past, _),) = means(ax), means(ax, "--")
    assert past[0] == x[-1] == min(model.last_time for model in arms.values())
    for i in 30, 60, -1:
        a, b = (arms[label].rmst_moments(x[i]) for label in (DRUG, PLACEBO))
        sd = np.hypot(a.sd, b.sd)
        assert y[i] == pytest.approx(a.mean - b.mean, abs=5 * sd / np.sqrt(size))
        assert np.ptp(band_at(ax, x[i])) == pytest.approx(2 * 1.96 * sd, rel=0.15)


class TestSensitivity:
    def test_follows_the_known_beta_law(self):
        size, precisions = 4000, np.array([0.1, 10, 100])
        ax = bs.plot.sensitivity(PRIOR.update(TIME), bs.survival(2.5), precisions, size=size, rng=1)
        ((x, y),) = means(ax)
        alive = 2 + precisions * 2**-0.25
        levels = stats.beta(alive, 5 + precisions - alive).cdf(y)
        np.testing.assert_array_equal(x, precisions)
        np.testing.assert_allclose(levels, 0.5, atol=5 * 0.5 / np.sqrt(size))

    def test_difference_shrinks_under_a_shared_prior(self):
        groups = {"long": PRIOR.update(TIME + 5), "short": PRIOR.update(TIME)}
        pair = ("long", "short")
        ax = bs.plot.sensitivity(groups, bs.rmst(10), [0.01, 1000], difference=pair, **QUICK)
        np.testing.assert_allclose(means(ax)[0][1], [5, 0], atol=0.3)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda a: bs.plot.survival(TIME), TypeError, "model must be"),
        (lambda a: bs.plot.survival({}), ValueError, "empty"),
        (lambda a: bs.plot.survival(a, horizon=np.inf), ValueError, "horizon"),
        (lambda a: bs.plot.survival(a, given=20), ValueError, "given must be before"),
        (lambda a: bs.plot.survival(dict.fromkeys(range(31), PRIOR)), ValueError, "30 groups"),
        (lambda a: bs.plot.survival(a, band="wide"), ValueError, "band"),
        (lambda a: bs.plot.survival(a, level=95), ValueError, "level"),
        (lambda a: bs.plot.survival(a, ax=[1, 2]), TypeError, "ax must be"),
        (lambda a: bs.plot.incidence(a, 1), TypeError, "fit_competing"),
        (lambda a: bs.plot.prior(bs.lo(TIME, EVENT)), ValueError, "no prior"),
        (lambda a: bs.plot.prior(a, paths=-1), ValueError, "paths"),
        (lambda a: bs.plot.posterior(a), TypeError, "draws must be"),
        (lambda a: bs.plot.rmst_difference(a, DRUG, "z"), ValueError, "second"),
        (lambda a: bs.plot.rmst_difference(a, DRUG, DRUG), ValueError, "two groups"),
        (lambda a: bs.plot.sensitivity(a, bs.rmst(1), [0, 1]), ValueError, "precisions"),
        (lambda a: bs.plot.sensitivity(a, bs.rmst([1, 2]), size=9), ValueError, "one number"),
        (lambda a: bs.plot.sensitivity(bs.lo(TIME), bs.rmst(1)), ValueError, "one prior"),
    ],
)
def test_mistakes_leave_no_figure(arms, call, error, message):
    with pytest.raises(error, match=message):
        call(arms)
    assert not plt.get_fignums()


def test_incidence_with_no_competing_causes():
    model = bs.fit("years", "died", data=bs.load_pbc())
    for given in None, 2:
        ax = bs.plot.incidence(model, given=given, size=2000, rng=1)
        ((x, y),) = means(ax)
        assert y == pytest.approx(1 - model.sf(x) / model.sf(given or 0), abs=0.01)
        lower, upper = band_at(ax, x[200])
        assert lower < y[200] < upper


def test_stars_mark_the_part_with_too_few_events():
    arms = bs.fit_groups(np.r_[1:11, 1.5:11], group=np.repeat(["a", "b"], 10))
    for ax, end in [
        (bs.plot.survival(arms["a"], size=50, rng=1), 5),
        (bs.plot.rmst_difference(arms, "a", "b", size=50, rng=1), 6.5),
    ]:
        (stars,) = (line for line in ax.lines if line.get_marker() == "*")
        assert stars.get_xdata().max() == pytest.approx(end, abs=0.11)
        assert "Too few events so far" in [text.get_text() for text in ax.get_legend().get_texts()]


def test_borrowed_events_are_upright_steps():
    model = bs.Mixture.robust(bs.fit([1.234, 3, 4])).update([2, 5])
    ((x, y),) = means(bs.plot.survival(model, size=20, rng=1))
    before, at = y[np.isclose(x, 1.234, rtol=2e-6)]
    assert before - at > 0.05
