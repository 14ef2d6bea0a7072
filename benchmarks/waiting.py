"""What a user waits for, each beside the least that it could take or the usual alternative."""

import io
import tempfile
import warnings
from functools import partial
from pathlib import Path
from unittest import mock

import matplotlib
import numpy as np
from baselines import numpy_lo
from cases import EVENT, PBC, PLACEBO, PRIOR, RMST, RNG, TIME, drawing, simulated
from lifelines import KaplanMeierFitter
from matplotlib import pyplot
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from scipy import stats
from timing import duration, seconds

import betastacy as bs
from betastacy._report._figures import drawn

HEADINGS = "work", "beside", "ours", "its time", "ours over it", "must"
EVERYDAY = [RMST, bs.survival([2, 5, 10]), bs.median()]
ARMS = bs.fit_groups("years", "died", "arm", data=PBC)
RATES = Path(__file__).parents[1] / "examples/data/us_2014.csv"
_LINE = "color", "linewidth", "linestyle", "drawstyle", "marker", "markersize", "markeredgewidth"
_TEXT = "color", "fontsize", "fontweight", "horizontalalignment"

matplotlib.use("agg")


def row(work, beside, times, must=""):
    ours, other = times
    return work, beside, duration(ours), duration(other), f"{ours / other:.3g}", must


def style(artist, names):
    return {name: getattr(artist, f"get_{name}")() for name in names}


def redraw(source, ax):
    """Draw what is on finished axes again, from their arrays, with plain calls to Matplotlib."""
    for one in source.collections:
        points = one.get_paths()[0].vertices.T
        if isinstance(one, LineCollection):
            ax.vlines(points[0, 0], *points[1], color=one.get_color(), lw=one.get_linewidth())
        else:
            ax.fill(*points, color=one.get_facecolor()[0], lw=0)
    for one in source.patches:
        values, edges, base = one.get_data()
        looks = style(one, ("fill", "facecolor", "edgecolor", "linewidth"))
        ax.stairs(values, edges, baseline=base, **looks)
    for one in source.lines:
        if one.get_transform() is source.transData:
            ax.plot(*one.get_data(), **style(one, _LINE))
        else:
            ax.axvline(one.get_xdata()[0], **style(one, _LINE))
    for one in (text for table in source.artists for text in table.get_children()):
        where = "axes fraction" if one.xycoords is source.transAxes else ax.get_xaxis_transform()
        ax.annotate(one.get_text(), one.xy, one.xyann, where, "offset points", **style(one, _TEXT))
    ax.set(**style(source, ("xlim", "ylim", "xlabel", "ylabel")))
    if not len(source.get_yticks()):
        ax.set_yticks([])
    if legend := source.get_legend():
        labels = [text.get_text() for text in legend.get_texts()]
        ax.legend(legend.legend_handles, labels, fontsize="small", edgecolor="none")
    return ax


def png(ax):
    ax.figure.savefig(io.BytesIO(), format="png")
    pyplot.close(ax.figure)
    return ax


def survival_plot():
    def ours():
        return png(bs.plot.survival(ARMS, rng=1))

    def alone(source):
        _, ax = pyplot.subplots(figsize=source.figure.get_size_inches(), layout="constrained")
        ax.spines[["top", "right"]].set_visible(False)
        png(redraw(source, ax))

    return seconds(ours, partial(alone, ours()), budget=5)


def report():
    with tempfile.TemporaryDirectory() as folder:
        ours = partial(bs.report, ARMS, EVERYDAY, Path(folder, "report.html"), rng=1)
        with mock.patch.object(Figure, "savefig", autospec=True) as saving:
            ours()
        figures = [call.args[0] for call in saving.call_args_list]
        copies = [(partial(redraw, one.axes[0]), *one.get_size_inches()) for one in figures]
        return seconds(ours, lambda: [drawn(*one) for one in copies], budget=8)


def curve(model):
    grid = bs.survival(np.linspace(0, model.last_time, 100))
    return seconds(partial(model.curve, rng=RNG), drawing(model, grid, 10_000))


def summary(n):
    arms = bs.fit_groups(*simulated(n), np.arange(n) % 2)
    sample = drawing(arms, EVERYDAY, 10_000)
    return seconds(lambda: str(sample().summary()), sample)


def discounted():
    mean = bs.life_table(RATES, age=60, sex="female")
    model = bs.BetaStacy(mean, 1000).update(TIME, EVENT)
    return seconds(*(drawing(model, one, 10_000) for one in (bs.mean(discount=0.035), bs.mean())))


def strata(n=30_000):
    model = bs.fit_groups(*simulated(n), np.arange(n) % 2, strata=np.arange(n) // 2 % 300)
    sample = drawing(model, bs.survival(np.linspace(0.05, 15, 300)), 1000)
    return seconds(lambda: str(sample().summary()), sample)


def adjusted(n=6000):
    (time, event), group, x = simulated(n), np.arange(n) % 300, RNG.normal(size=(n, 2))
    return seconds(
        lambda: bs.fit_groups(time, event, group, adjust=x),
        lambda: [KaplanMeierFitter().fit(time[group == k], event[group == k]) for k in range(300)],
    )


def small_calls():
    data = stats.CensoredData.right_censored(TIME, ~EVENT)
    works = {
        "`sample(size=1)`, repeated": drawing(PLACEBO, size=1),
        "the same, of the everyday summaries": drawing(PLACEBO, EVERYDAY, 1),
        "the same, in two groups": drawing(ARMS, EVERYDAY, 1),
        "an update and one draw": lambda: PRIOR.update(TIME, EVENT).sample(RMST, 1, rng=RNG),
    }
    for name, work in works.items():
        times = seconds(work, lambda: numpy_lo(TIME, EVENT, 10, 1, RNG), budget=1)
        yield row(name, "`numpy_lo`, one draw", times)
    times = seconds(lambda: PRIOR.update(TIME, EVENT), lambda: stats.ecdf(data), budget=1)
    yield row("an update", "`scipy.stats.ecdf`", times)


def rows():
    draws, alone = "the draws alone", "Matplotlib alone"
    yield row("everyday draws and their printed summary, n = 600", draws, summary(600))
    yield row("`curve()`", draws, curve(PLACEBO))
    yield row("the same, n = 100,000", draws, curve(PRIOR.update(*simulated(100_000))))
    yield row("`plot.survival` of two arms, to a PNG", alone, survival_plot(), "1.3")
    yield row("`report` of the everyday summaries", alone, report(), "1.3")
    with warnings.catch_warnings(action="ignore", category=bs.BetaStacyWarning):
        work = "a discounted mean, life-table prior of precision 1,000"
        yield row(work, "the undiscounted mean", discounted(), "3")
        yield row("1,000 draws and their summary, 300 strata at 300 times", draws, strata())
        yield row("`fit_groups` with `adjust=`, 300 groups", "lifelines' 300 fits", adjusted())
    yield from small_calls()
