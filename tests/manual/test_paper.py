"""The paper's published figures, and the command in examples/paper that reproduces them."""

import importlib
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy import stats

EXAMPLE = Path(__file__).parents[2] / "examples" / "paper"
DRAWS = 10_000  # in each of the paper's samples
REPEATS = 6

# Arfè and Muliere, section 8: (summary, m), the distance, and half of its last printed digit.
DISTANCES = [
    (("S(10)", 10), 0.24, 0.005),
    (("S(10)", 100), 0.06, 0.005),
    (("S(10)", 1000), 0.02, 0.005),
    (("RMST(10)", 10), 0.32, 0.005),
    (("RMST(10)", 100), 0.11, 0.005),
    (("RMST(10)", 1000), 0.02, 0.005),
    (("Difference in means", 100), 0.007, 0.0005),
]


@pytest.fixture(scope="module")
def part():
    """Imports a module of the example, and afterwards forgets them all: their names are common."""
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(EXAMPLE)
        yield importlib.import_module
    for path in EXAMPLE.glob("[a-z]*.py"):
        sys.modules.pop(path.stem, None)


@pytest.fixture(scope="module")
def repeats(part):
    distances, rng = part("distances"), np.random.default_rng(1)
    experiments = (distances.experiment("exact", DRAWS, rng) for _ in range(REPEATS))
    return [distances.distances_between(samples) for samples in experiments]


@pytest.mark.parametrize(("key", "published", "rounding"), DISTANCES, ids=str)
def test_distances_between_samplers(repeats, key, published, rounding):
    # Two empirical distribution functions differ, at any point, with at most this sd. The paper's
    # value has that error once, and our mean has it over sqrt(REPEATS). Only ours varies with the
    # seed, and its expectation is at least 6 of its standard errors inside every limit.
    sd = np.sqrt(2 * 0.25 / DRAWS)
    tolerance = rounding + 2.5 * sd * np.sqrt(1 + 1 / REPEATS)
    assert np.mean([found[key] for found in repeats]) == pytest.approx(published, abs=tolerance)


def test_exact_sampler_can_stand_in_for_the_papers_grid(part):
    trial = part("trial")
    grid = trial.PLACEBO.sample(trial.SUMMARIES, 3000, method="grid", grid_size=5000, rng=1)
    exact = trial.PLACEBO.sample(trial.SUMMARIES, 100_000, rng=2)
    for name in trial.SUMMARIES:
        assert stats.ks_2samp(grid[name], exact[name]).pvalue > 1e-5


@pytest.mark.parametrize(("arm", "published"), [("placebo", 0.004), ("D-penicillamine", 0.005)])
def test_distances_to_kaplan_meier(part, arm, published):
    assert round(part("supplement").gap_to_kaplan_meier(part("trial").ARMS[arm]), 3) == published


@pytest.mark.parametrize("version", ["correct", "printed", "scripts"])
def test_effect_of_each_precision_against_literal_draws(part, version):
    # 10 of 20 die at time 1, under c = 1. S(1.5) is the product of a gap, that atom and a gap.
    rng, size = np.random.default_rng(1), 400_000
    prior_at_1, prior_at_end = 2**-0.1, 2**-0.15
    before = (prior_at_1 + 20) / 21  # 1 - F* on each side of the atom
    after = (prior_at_1 + 10) / 21
    precision, power = {
        "correct": ((prior_at_1 + 20) / before, 0),
        "printed": ((prior_at_1 + 10) / before, 1),
        "scripts": ((prior_at_1 + 20) / after, -1),
    }[version]
    draws = (
        rng.beta(prior_at_1 + 20, 1 - prior_at_1, size)
        * rng.beta(precision * after, precision * (before - after), size)
        * rng.beta(prior_at_end + 10, prior_at_1 - prior_at_end, size)
    )
    departures = part("departures")
    sd = departures.sd_with_precision(departures.TIED, 1.5, power)
    assert sd == pytest.approx(draws.std(), rel=5 / np.sqrt(2 * size))


def run_command(monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", ["paper", *map(str, arguments)])
    runpy.run_path(str(EXAMPLE), run_name="__main__")


@pytest.mark.usefixtures("part")
def test_quick_mode_makes_every_table_and_figure(monkeypatch, capsys, tmp_path):
    run_command(monkeypatch, "--quick", "--workers", 1, "--out", tmp_path)
    printed = capsys.readouterr().out
    assert printed.count("## ") == 7
    assert printed.count("\n| --- ") == 10
    assert "nan" not in printed
    names = "censoring", "figure2", "grid", "posterior-mean", "prior"
    assert sorted(tmp_path.iterdir()) == [tmp_path / f"paper-{name}.png" for name in names]
    for path in tmp_path.iterdir():
        with Image.open(path) as image:
            assert 0.01 < np.mean(np.asarray(image.convert("L")) < 200) < 0.5  # the share of ink


@pytest.mark.usefixtures("part")
@pytest.mark.parametrize(
    ("argument", "message"),
    [
        ("figure9", "no part 'figure9'"),
        ("--seed=-1", "--seed must"),
        ("--workers=0", "--workers m"),
    ],
)
def test_bad_arguments(monkeypatch, capsys, argument, message):
    with pytest.raises(SystemExit, match="2"):
        run_command(monkeypatch, argument)
    assert message in capsys.readouterr().err
