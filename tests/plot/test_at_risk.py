"""The numbers at risk follow what the user does to the axes afterwards."""

import io
import pickle
import re

import numpy as np
import pytest
from matplotlib.figure import Figure

import betastacy as bs

YEARS = bs.load_pbc()["years"]


@pytest.fixture
def ax():
    model = bs.fit("years", "died", data=bs.load_pbc())
    own = Figure(layout="constrained").subplots()
    return bs.plot.survival({"all": model}, size=50, rng=1, ax=own)


def assert_follows(ax, ticks):
    ax.figure.draw_without_rendering()
    texts = ax.artists[0].get_children()
    numbers = [text for text in texts if text.get_ha() == "center"]
    assert [text.get_text() for text in numbers] == [str(np.sum(t <= YEARS)) for t in ticks]
    middles = [text.get_window_extent().intervalx.mean() for text in numbers]
    assert middles == pytest.approx([ax.transData.transform((t, 0))[0] for t in ticks], abs=1)
    boxes = [text.get_window_extent() for text in texts]
    assert all(ax.figure.bbox.count_contains(box.corners()) == 4 for box in boxes)
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    assert ax.get_position().width > 0.8


def test_new_limits_and_ticks(ax):
    assert_follows(ax, range(0, 13, 2))
    ax.set_xlim(0, 5)
    assert_follows(ax, range(6))
    ax.set_xticks([0, 2.5, 5, 10])
    assert_follows(ax, [0, 2.5, 5, 10])
    ax.set_xlim(6, 2)
    assert_follows(ax, [5, 2.5])
    ax.set_xticks([])
    assert_follows(ax, [])


def test_a_pickled_figure_still_follows(ax):
    copy = pickle.loads(pickle.dumps(ax))
    copy.set_xticks([1, 7])
    assert_follows(copy, [1, 7])


def test_a_saved_picture_has_the_new_numbers(ax):
    ax.set_xticks([3])
    ax.figure.savefig(picture := io.StringIO(), format="svg", bbox_inches="tight")
    written = re.findall(r"<!-- (\d{2,}) -->", picture.getvalue())
    assert written == [str(np.sum(YEARS >= 3))]
