"""What is loaded is what was saved, and what cannot be is refused when it is saved."""

import dataclasses
import enum
import errno
import functools
import inspect
import json
import os
import pickle
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from saved_things import (
    DATA,
    FOLDER,
    FOLDERS,
    LABELS,
    MAKERS,
    arms,
    cox,
    facts,
    fit,
    history,
    made,
    mixture,
)
from scipy import stats

import betastacy as bs
from betastacy._functionals._functional import BUILT_IN
from betastacy._models._model import Model
from betastacy._storage import _document, _kinds, _trials, is_saved

MODELS = [
    "prior", "posterior", "late-entry", "borrowing", "mixture", "robust-prior", "robust",
    "competing", "lo", "rubin", "groups", "weighted", "strata", "adjusted", "cox-patient",
    "cox-groups",
]  # fmt: skip
WANTED = {"rmst": bs.rmst([2, 8]), "alive": bs.survival(5), "quartile": bs.quantile(0.25)}


def assert_same_model(one, other, wanted=WANTED):
    assert (type(one), repr(one)) == (type(other), repr(other))
    ours, theirs = (model.sample(wanted, 50, rng=3) for model in (one, other))
    assert ours == theirs
    assert repr(ours.summary()) == repr(theirs.summary())
    assert ours.summary().to_dict() == theirs.summary().to_dict()


def pickled(thing):
    return pickle.loads(pickle.dumps(thing))


def assert_close(found, expected):
    if isinstance(expected, dict):
        assert found.keys() == expected.keys()
        found, expected = ([one[key] for key in expected] for one in (found, expected))
    if isinstance(expected, list):
        for pair in zip(found, expected, strict=True):
            assert_close(*pair)
    else:
        assert found == (pytest.approx(expected, 1e-6) if type(expected) is float else expected)


class TestRoundTrip:
    @pytest.mark.parametrize("name", MAKERS)
    def test_every_kind_and_its_bytes(self, name, reloaded, path):
        thing = made(name)
        copy, written = reloaded(thing), path.read_bytes()
        assert (type(copy), facts(copy)) == (type(thing), facts(thing))
        if name != "means":  # SciPy's print their addresses
            assert repr(copy) == repr(thing)
        bs.save(copy, path)
        assert path.read_bytes() == written

    def test_every_mean_as_a_prior(self, reloaded):
        models = [bs.BetaStacy(mean, 3).update([1, 4, 5], [1, 1, 0]) for mean in made("means")]
        for pair in zip(models, reloaded(models), strict=True):
            assert_same_model(*pair)
            assert len({model.log_marginal_likelihood() for model in pair}) == 1

    @pytest.mark.filterwarnings("ignore::betastacy.BetaStacyWarning")
    @pytest.mark.parametrize("seed", range(20))
    def test_fractions_near_ties_and_late_entry_keep_every_bit(self, seed, reloaded):
        rng = np.random.default_rng(seed)
        points = bs.Discrete(rng.integers(1, 30, 40), rng.dirichlet(np.ones(40)))
        means = bs.Exponential(rate=rng.uniform(0.1, 0.3)), bs.Exponential(mean=rng.uniform(3, 9))
        priors = [bs.BetaStacy(bs.Blend(points, m, discrete_share=0.3), 2) for m in means]
        model = bs.Mixture(priors, rng.dirichlet([1, 1]).round(7))
        for _ in range(3):
            time = rng.integers(2, 12, 9) * (1 + rng.uniform(-1e-8, 1e-8, 9))
            entry = np.floor(time * rng.random(9) * 0.9) * (seed % 2)
            counts = rng.choice([0, 0.1, 0.7, 1, 3], 9) if seed % 3 else None
            model = model.update(time, rng.random(9) < 0.7, entry=entry, counts=counts)
        copy = reloaded(model)
        assert_same_model(model, copy)
        assert copy.weights.tolist() == model.weights.tolist()

    def test_odd_parameters_of_scipy(self, reloaded):
        means = [stats.gamma(np.float32(2.1), scale=np.array(3)), stats.truncnorm(0, np.inf, 0, 5)]
        means += [stats.poisson_binom([0.5] * 9)] if hasattr(stats, "poisson_binom") else []
        for model in map(bs.BetaStacy, means):
            assert_same_model(model, reloaded(model))

    def test_mixtures_that_hold_robust_ones_or_earlier_data(self, reloaded):
        robust = bs.Mixture.robust(bs.BetaStacy(bs.Exponential(median=5), 20))
        nested = fit(prior=bs.Mixture([robust, mixture()], weigh_by="mean"))
        for model in (
            nested,
            fit(prior=nested),
            fit(prior=made("robust")),
            *made("robust").components,
        ):
            assert_same_model(model, reloaded(model))

    def test_a_mixture_holds_its_data_once(self, reloaded, path):
        priors = [bs.BetaStacy(bs.Exponential(median=m)) for m in range(400, 450)]
        reloaded(bs.Mixture(priors, weigh_by="mean").update(np.arange(1.0, 1001)))
        assert path.stat().st_size < 2 * 4 * 8 * 1000

    def test_adjusted_groups_stay_linked(self, reloaded):
        whole = made("adjusted")
        apart = bs.Groups({label: reloaded(model) for label, model in whole.items()})
        for copy in reloaded(whole), apart:
            assert_same_model(whole, copy, WANTED | {"wins": bs.wins(5)})
            assert repr(copy.balance()) == repr(whole.balance())

    @pytest.mark.parametrize("precision", [None, 1, 7])
    def test_patients_saved_one_by_one_share_their_draws(self, precision, reloaded):
        people = {"arm": ["control", "treated"], "age": [45, 60], "weight": [1, 2]}
        whole = made("cox").at(people | {"stage": ["I", "III"]})
        if precision:
            whole = bs.Groups({k: one.with_precision(precision) for k, one in whole.items()})
        for copy in reloaded, pickled:
            assert_same_model(whole, bs.Groups({k: copy(one) for k, one in whole.items()}))

    def test_a_regression_is_written_and_fitted_once(self, reloaded, path):
        model = cox()
        copy, groups = reloaded([model, model.compare("age", range(45, 55))])
        assert all(one._law.law is copy._law for one in groups.values())
        shared = json.loads(zipfile.ZipFile(path).read("betastacy.json"))["shared"]
        assert [one["kind"] for one in shared if one["kind"] != "risk table"] == ["rows", "cox"]

    @pytest.mark.parametrize("design", [{}, {"weights": "count", "cluster": "family"}])
    def test_a_regression_gives_the_same_results(self, design, reloaded):
        model = cox(**design)
        draws = model.coefficients(50, rng=1)
        for copy in reloaded(model), pickled(model):
            assert copy.coefficients(50, rng=1) == draws
            assert repr(copy.coefficients(50, rng=1).summary()) == repr(draws.summary())
            assert facts(copy.check()) == facts(model.check())
            assert_same_model(model.compare("stage"), copy.compare("stage"))

    def test_covariates_that_change_between_a_subjects_rows(self, reloaded):
        rows = {"entry": np.tile([0, 11], 24), "id": DATA["family"]}
        event, age = DATA["event"] & (rows["entry"] > 0), DATA["age"].copy()
        model = bs.fit_cox(11 + DATA["time"] * (rows["entry"] > 0), event, {"age": age}, **rows)
        age[:9] = 99
        assert_same_model(model.at({"age": 50}), reloaded(model).at({"age": 50}))

    @pytest.mark.parametrize("name", ["cox-check", "coefficients", "hazard-ratios"])
    def test_results_of_hazards_pickle(self, name):
        assert facts(pickled(made(name))) == facts(made(name))

    def test_a_hazard_ratio_keeps_its_meaning_only_as_a_ratio(self, reloaded):
        drawn, difference, summary, _ = made("hazard-ratios")
        for copy in reloaded, pickled:
            assert copy(drawn).summary().rows == summary.rows
            with pytest.raises(KeyError, match="only as a ratio"):
                copy(difference)["hr"]

    def test_subjects_with_several_rows(self, reloaded):
        rows = {"entry": [0, 2, 0, 0, 3], "id": [1, 1, 2, 3, 3], "weights": [1, 2, 1, 3, 1]}
        model = bs.fit([2, 5, 4, 3, 9], [0, 1, 1, 0, 1], **rows)
        assert_same_model(model, reloaded(model))

    def test_later_changes_to_the_arguments_are_not_saved(self, reloaded):
        time, weights, horizons = DATA["time"].copy(), DATA["weight"].copy(), np.array([1.0, 2.0])
        model, functional = bs.fit(time, weights=weights), bs.rmst(horizons)
        time[0], weights[1], horizons[0] = 99, 99, 1.5
        assert_same_model(model, reloaded(model))
        assert reloaded(functional).name == "rmst([1, 2])"

    def test_functionals_draw_the_same(self, reloaded):
        model = bs.fit_competing([1, 2, 3, 4, 5], ["a", 2, "a", "no", 2], censor_value="no")
        groups = bs.Groups({"x": model, "y": model})
        ours, theirs = made("functionals"), reloaded(made("functionals"))
        for models, own in (groups, slice(-1)), (made("recurrent"), -1):
            assert models.sample(ours[own], 9, rng=1) == models.sample(theirs[own], 9, rng=1)

    def test_draws_keep_their_stars_and_notes(self, reloaded):
        joint = made("group-draws")
        things = [
            joint,
            joint["control"],
            joint.ratio("treated", "control"),
            joint.apply(lambda groups: groups["treated"]["rmst"] > 1),
            made("adjusted").sample(bs.rmst(20), 9, rng=1),
            bs.BetaStacy(bs.Exponential(mean=1), lambda t: 1 + t).sample(bs.expectation(np.cos), 9),
        ]
        for thing, copy in zip(things, reloaded(things), strict=True):
            assert copy == thing
            assert any(row.prior_tail for row in copy.summary().rows)
            for summary in copy.summary(), reloaded(thing.summary()):
                assert repr(summary) == repr(thing.summary())
                assert summary.to_dict() == thing.summary().to_dict()

    def test_labels_keep_their_types(self, reloaded):
        model = history()
        joint = bs.Groups(dict.fromkeys(LABELS[1:-6], model)).sample(bs.rmst(2), 5, rng=1)
        assert list(map(repr, reloaded(joint))) == list(map(repr, joint))
        bands = bs.fit_groups(DATA["time"], group=pd.cut(DATA["age"], [30, 50.5, 70]))
        assert_same_model(bands, reloaded(bands))

    def test_a_design_simulates_and_forecasts_the_same(self, reloaded):
        trial, truth = made("trial"), bs.Exponential(median=6)
        copy = reloaded(trial)
        assert repr(copy.simulate(truth, 40, rng=1)) == repr(made("study"))
        data = [1, 2, 2, 1], [1, 0, 1, 1], ["control", "treated"] * 2
        ours, theirs = (
            one.forecast(*data, enrolled=[0, 1, 0, 1], now=3, size=20, rng=1)
            for one in (trial, copy)
        )
        assert repr(ours) == repr(theirs)
        assert reloaded(ours.study).to_pandas(each=True).equals(ours.study.to_pandas(each=True))

    def test_arrays_of_any_layout(self, reloaded):
        arrays = [np.arange(6.0).reshape(2, 3).T, np.arange(9, dtype=">i8")[::2], np.ones(3, bool)]
        assert facts(reloaded([*arrays, np.empty((0, 2))])) == [*facts(arrays), []]


class TestEveryVersion:
    @pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
    def test_its_files_still_load(self, folder, reloaded):
        for name, known in json.loads((folder / "facts.json").read_text()).items():
            thing = bs.load(folder / f"{name}.betastacy")
            assert_close(facts(thing), known)
            assert_close(facts(reloaded(thing)), known)
            assert repr(thing.sample(WANTED, 9, rng=1).summary() if name in MODELS else thing)

    @pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
    def test_groups_from_two_loadings_are_linked(self, folder):
        whole, again = (bs.load(folder / "adjusted.betastacy") for _ in range(2))
        first, second = whole
        assert_same_model(whole, bs.Groups({first: whole[first], second: again[second]}))

    def test_groups_of_version_1_count_their_dropped_rows_once(self):
        one, other = (bs.load(FOLDERS[0] / "posterior.betastacy") for _ in range(2))
        assert bs.Groups({1: one, 2: other}).sample(WANTED, 9).summary().to_dict()["dropped"] == 1

    def test_every_kind_has_a_file_and_is_documented_with_its_fields(self):
        files = (file for folder in FOLDERS for file in folder.glob("*.betastacy"))
        documents = (zipfile.ZipFile(file).read("betastacy.json") for file in files)
        kept = set(re.findall(r'"kind":"(.+?)"', b"".join(documents).decode()))
        assert kept == {*_kinds.BY_NAME, "array", "list", "mapping", "shared"}
        page = (Path(__file__).parents[2] / "docs/format.md").read_text("utf-8")
        rows = re.findall(r"^\| (`.+?`) \| (`.+?`) \|", page, re.MULTILINE)
        listed = {
            name: re.findall("`(.+?)`", fields)
            for names, fields in rows
            for name in re.findall("`(.+?)`", names)
        }
        assert kept <= listed.keys()
        for name, kind in _kinds.BY_NAME.items():
            assert listed[name] == list(kind.fields)


class TestNothingIsForgotten:
    def test_every_public_class_is_storable_or_refused(self):
        public = [one for name in bs.__all__ if inspect.isclass(one := getattr(bs, name))]
        classes = {one for one in public if not issubclass(one, Exception)}
        assert classes - _kinds.BY_CLASS.keys() == _trials.REFUSED.keys()

    def test_every_model_and_mean_is_storable(self):
        def family(cls):
            return {cls}.union(*map(family, cls.__subclasses__()))

        classes = family(Model) | family(bs.Discrete.__base__)
        own = {one for one in classes if one.__module__.startswith("betastacy")}
        bases = {"Model", "ProcessModel", "ConjugateModel", "Mean", "_ShapeAndScale", "_NoMean"}
        assert {one.__name__ for one in own - _kinds.BY_CLASS.keys()} == bases

    def test_every_functional_is_storable_or_holds_code(self):
        public = [name for name in bs.__all__ if inspect.isfunction(getattr(bs, name))]
        makers = {n for n in public if getattr(bs, n).__annotations__["return"] is bs.Functional}
        assert makers == {*BUILT_IN, "expectation", "functional"}
        assert len(made("functionals")) == len(BUILT_IN)

    def test_records_store_every_field(self):
        for cls, kind in _kinds.BY_CLASS.items():
            if type(kind.parts).__name__ == "attrgetter":
                own = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else None
                assert len(own or getattr(cls, "_fields", kind.fields)) == len(kind.fields), cls


def falling(t):
    return 1 / (1 + t)


class Own(stats.rv_continuous):
    def _cdf(self, x):
        return x


class TestRefusals:
    @pytest.mark.parametrize(
        ("make", "words"),
        [
            (lambda: arms(prior={"control": 1, "treated": falling}),
             r"thing.models\['treated'\].prior.precision is the function falling, .* bs.Steps"),
            (lambda: bs.Mixture([bs.BetaStacy(bs.Exponential(mean=1), lambda t: 1 + t)]),
             r"thing.components\[0\].prior.precision is the function <lambda>"),
            (lambda: made("trial").replace(summary=bs.expectation(falling)),
             "thing.summary is the function falling"),
            (lambda: bs.functional(falling, np.cos), "the function falling"),
            (lambda: functools.partial(falling), "the function falling"),
            (lambda: bs.BetaStacy(Own(a=0, b=1, name="uniform")()),
             "thing.prior.mean is the distribution Own"),
            (lambda: bs.BetaStacy(stats.rv_histogram(([1, 2], [0, 1, 2]))), "rv_histogram"),
            (lambda: bs.Groups({enum.IntEnum("Arm", "a").a: history()}), "of the type Arm"),
            (lambda: {"data": pd.DataFrame()}, r"thing\['data'\] is of the type DataFrame"),
            (lambda: np.array([None]), "an array of object"),
            (lambda: np.complex64(1), "complex64"),
            (lambda: made("size-search").trial.forecast([1], enrolled=[0], now=2, size=2),
             "Forecast, .* Save its study"),
            (lambda: (loop := [], loop.append(loop)), "levels deep"),
        ],
    )  # fmt: skip
    def test_by_name_and_the_old_file_stays(self, make, words, path):
        path.write_bytes(b"old")
        with pytest.raises(TypeError, match=words):
            bs.save(make(), path)
        assert (path.read_bytes(), os.listdir(path.parent)) == (b"old", [path.name])

    def test_a_full_disk_leaves_the_old_file(self, path, monkeypatch):
        def full(_):
            raise OSError(errno.ENOSPC, "No space left on device")

        bs.save(history(), path)
        monkeypatch.setattr(os, "fsync", full)
        with pytest.raises(OSError, match=r"No space left.*thing\.betastacy"):
            bs.save(fit(), path)
        assert (bs.load(path).n, os.listdir(path.parent)) == (8, [path.name])

    def test_what_would_not_load_is_not_written(self, path, monkeypatch):
        monkeypatch.setattr(_document, "MOST_ROWS", 100)
        with pytest.raises(ValueError, match=r"was not written.*too large"):
            bs.save([fit()] * 100, path)
        assert not path.exists()

    def test_bad_paths(self, path):
        with pytest.raises(TypeError, match="path must be the name of a file, not BetaStacy"):
            bs.save(path, history())
        with pytest.raises(ValueError, match="does not exist"):
            bs.save(history(), path / "below")
        with pytest.raises(FileNotFoundError):
            bs.load(path)
        with pytest.raises(ValueError, match=r"not a file that bs\.save wrote"):
            bs.load(path.parent)
        assert not is_saved(str(path.parent))


def test_loading_a_model_imports_no_extra():
    code = (
        "import sys, betastacy as bs; bs.load(sys.argv[1]); "
        "assert not {'scipy.stats', 'pandas'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-c", code, FOLDER / "robust.betastacy"], check=True)
