"""What each release's manual showed still runs unchanged, and gives what that release gave."""

import math

import pytest
from released_programs import RELEASED, recorded_programs, recorded_results, run

PROGRAMS = {
    (folder.name, name): steps
    for folder in sorted(path.parent for path in RELEASED.glob("*/programs"))
    for name, steps in recorded_programs(folder.name).items()
}
# Its draws have hardly any mass between two failures, just where its interval ends.
UNSTEADY_ENDS = {"B10"}


def assert_same_law(row, then, now):
    """A seed gives other draws in each release, so figures agree to their Monte Carlo error."""
    assert [one is None for one in now] == [one is None for one in then], row
    (mean, error, *ends), (new_mean, new_error, *new_ends) = then, now
    if error is not None:
        rounding = 1e-4 * abs(mean)
        assert abs(new_mean - mean) <= 5 * math.hypot(error, new_error) + rounding, row
    if None not in ends and row not in UNSTEADY_ENDS:
        assert new_ends == pytest.approx(ends, rel=1e-4, abs=0.1 * (ends[1] - ends[0])), row


@pytest.mark.parametrize(("version", "name"), PROGRAMS)
def test_program(version, name, tmp_path):
    results = run(name, PROGRAMS[version, name], tmp_path)
    for key, then in recorded_results(version)[name].items():
        now = results[key]
        if isinstance(then, dict) and "rows" in then:
            assert list(now["rows"]) == list(then["rows"]), key
            for old, new in zip(then.get("fields", []), now.get("fields", []), strict=True):
                assert f"{new},".startswith(f"{old},"), key
            for row, figures in then["rows"].items():
                assert_same_law(row, figures, now["rows"][row])
        elif isinstance(then, dict) and "power" in then:
            error = math.sqrt(2 * then["power"] * (1 - then["power"]) / then["trials"])
            assert now == pytest.approx(then, abs=5 * error), key
        else:
            assert now == then, key


def test_every_release_has_its_programs():
    assert {version for version, _ in PROGRAMS} == {path.stem for path in RELEASED.glob("*.txt")}
