"""The reference has every public name, and whatever was released is still accepted.

At a release, ``python tests/manual/test_reference.py > tests/manual/released/VERSION.txt`` records
its names and signatures. Those files never change.
"""

import inspect
import re
from collections.abc import Mapping
from operator import attrgetter
from pathlib import Path
from types import SimpleNamespace

import pytest

import betastacy as bs

ROOT = Path(__file__).parents[2]
PUBLIC = sorted({*bs.__all__, *(f"plot.{name}" for name in bs.plot.__all__)} - {"plot"})
RELEASED = [
    line
    for path in sorted(ROOT.glob("tests/manual/released/*.txt"))
    for line in path.read_text("utf-8").splitlines()
]


def page(name):
    return (ROOT / name).read_text("utf-8")


def objects():
    """One of each thing that users are handed."""
    model = bs.fit([1, 2])
    groups = bs.Groups({"a": model})
    joint = groups.sample(bs.rmst(1), 2, rng=1)
    rows = [1, 2, 3, 4], [1, 1, 1, 1], ["a", "b", "a", "b"]
    adjusted = bs.fit_groups(*rows, adjust={"x": [0, 0, 1, 1]})
    truth, look = bs.Exponential(mean=5), bs.Look(time=9, success=0.8)
    trial = bs.Trial({"a": 20, "b": 20}, accrual=6, looks=[look], summary=bs.rmst(3))
    cox, parts = (
        bs.fit_cox(*rows[:2], {"x": [0, 1, 0, 1]}),
        bs.fit_subgroups(*rows, by={"x": [0] * 4}),
    )
    drawn = parts.sample(bs.rmst(1), 2, rng=1)
    return SimpleNamespace(
        cox=cox, check=cox.check(), patient=cox.at({"x": 0}), logrank=parts.overall.logrank(),
        subgroups=parts, drawn=drawn, effects=drawn.summary(), effect=drawn.summary().rows[0],
        paper=joint.summary().table(), line=joint.summary().table().rows[0],
        tipping=bs.tipping_point(parts.overall, bs.rmst(2), group="b", size=20, rng=1),
        extrapolated=bs.fit(*rows[:2], prior=bs.Extrapolation()),
        inspected=bs.fit([1, 2, 3], upper=[2, 4, 5]),
        recurrent=bs.fit_recurrent([1, 2, 3], [1, 0, 0], id=[1, 1, 2]),
        bs=bs, plot=bs.plot, model=model, lo=bs.lo([1]), risks=bs.fit_competing([1], [1]),
        mixture=bs.Mixture([bs.BetaStacy(bs.Exponential(mean=1))]), groups=groups,
        functional=bs.mean(), draws=joint["a"], joint=joint, summary=joint.summary(),
        row=joint.summary().rows[0], curve=model.curve([1], 2, rng=1), table=model.risk_table(),
        moments=model.rmst_moments(1), error=bs.ReplicateError(0, (0, 0), ""),
        adjusted=adjusted["a"], balance=adjusted.balance(), trial=trial, look=look,
        study=trial.simulate(truth, 2, rng=1),
        held=trial.find_threshold(truth, level=0.2, trials=100, rng=1),
        sized=trial.find_size({"a": bs.Exponential(mean=1), "b": truth}, trials=100, rng=1),
        forecast=trial.forecast(*rows, enrolled=[0, 0, 0, 0], now=5, size=2, rng=1),
    )  # fmt: skip


def members(one):
    standard = {
        n for base in (Mapping, tuple, Exception) if isinstance(one, base) for n in dir(base)
    }
    public = {name for name in dir(one) if not name.startswith("_")}
    return sorted(public - standard | public & set(getattr(one, "__dict__", ())))


def entry(name, value):
    """The name and, unless users do not call it, its signature."""
    made = inspect.isclass(value) and (issubclass(value, Exception) or "Made by" in value.__doc__)
    if made or not callable(value):
        return name
    parameters = inspect.signature(value).parameters.values()
    bare = (
        one.replace(annotation=one.empty, default=one.empty if one.default is one.empty else ...)
        for one in parameters
    )
    return f"{name}{inspect.Signature(list(bare))}".replace("Ellipsis", "...")


def test_the_reference_lists_the_public_names():
    paragraphs = re.findall(r"(?<=\n\n)(?:`bs\.[\w.]+`,?\s)+(?=\n|\Z)", page("docs/api.md"))
    assert sorted(re.findall(r"`bs\.([\w.]+)`", "".join(paragraphs))) == PUBLIC


def test_the_index_lists_the_pages():
    listed = re.findall(r"^\| \[.+?\]\(([\w-]+\.md)\)", page("docs/index.md"), re.MULTILINE)
    assert sorted([*listed, "index.md"]) == sorted(path.name for path in ROOT.glob("docs/*.md"))


@pytest.mark.parametrize("name", PUBLIC)
def test_public_names_are_documented(name):
    public = attrgetter(name)(bs)
    assert public.__doc__
    if inspect.isfunction(public):
        assert ">>>" in public.__doc__
    for key, member in inspect.getmembers(public) if inspect.isclass(public) else ():
        if not key.startswith("_") and (inspect.isroutine(member) or isinstance(member, property)):
            assert inspect.getdoc(member), key


@pytest.mark.parametrize("module", [bs, bs.plot], ids=["betastacy", "plot"])
def test_modules_export_only_what_they_declare(module):
    assert {name for name in vars(module) if not name.startswith("_")} <= set(module.__all__)


def test_the_citation_is_of_this_version():
    assert f"\nversion: {bs.__version__}\n" in page("CITATION.cff")


def assert_accepts(new, old, name):
    """Every call that fits the `old` signature binds the same parameters of the `new`."""
    before, now = list(old.parameters.values()), list(new.parameters.values())
    for place, one in enumerate(before):
        if one.kind in (one.VAR_POSITIONAL, one.VAR_KEYWORD):
            assert one.kind in {other.kind for other in now}, (name, one)
            continue
        same = new.parameters.get(one.name)
        if one.kind is not one.KEYWORD_ONLY:
            assert now[place].kind <= one.POSITIONAL_OR_KEYWORD, (name, one)
            assert one.kind is one.POSITIONAL_ONLY or now[place] is same, (name, one)
        if one.kind is not one.POSITIONAL_ONLY:
            assert same, (name, one)
            assert same.kind in (one.kind, one.POSITIONAL_OR_KEYWORD), (name, one)
    required = [one for one in before if one.default is one.empty]
    new.bind(
        *(... for one in required if one.kind <= one.POSITIONAL_OR_KEYWORD),
        **{one.name: ... for one in required if one.kind is one.KEYWORD_ONLY},
    )


def test_released_names_and_signatures_are_still_accepted():
    assert len(RELEASED) > 100
    found = objects()
    for line in RELEASED:
        name, _, parameters = line.partition("(")
        value = attrgetter(name)(found)
        if parameters:
            old = inspect.signature(eval(f"lambda {parameters[:-1]}: None"))
            assert_accepts(inspect.signature(value), old, name)


@pytest.mark.parametrize(
    "new",
    [
        lambda b, a=1, *, c=1: None,
        lambda a, b, *, c=1: None,
        lambda a, *, b=1, c=1: None,
        lambda a, b=1: None,
        lambda a, b=1, *, c=1, d: None,
    ],
    ids=["reordered", "no default", "keyword only", "dropped", "new and required"],
)
def test_a_break_would_be_noticed(new):
    with pytest.raises((AssertionError, TypeError)):
        assert_accepts(inspect.signature(new), inspect.signature(lambda a, b=1, *, c=1: None), "f")


if __name__ == "__main__":
    for prefix, one in vars(objects()).items():
        for name in members(one):
            print(entry(f"{prefix}.{name}", getattr(one, name)))
