"""What every model promises of its draws and its closed forms, through its public methods."""

import _thread
import copy
import importlib
import pickle
import pkgutil
import signal
import threading

import numpy as np
import pytest
from model_kinds import ALL_KINDS, HORIZON, KINDS, SEEN, TIMES, any_kind, members
from numpy.testing import assert_allclose, assert_array_equal
from reference.montecarlo import assert_cdf, assert_mean, assert_moments

import betastacy as bs
from betastacy._models._model import Model
from betastacy._models._process_model import ConjugateModel, ProcessModel

OPTIONS = {
    "exact": {"method": "exact"},
    "bootstrap": {"method": "bootstrap"},
    "grid": {"method": "grid", "grid_size": 8},  # which has a point at each of TIMES
    "population": {"population": 10**6},
}


def arrays_of(draws):
    return [array for own in members(draws).values() for array in own.values()]


def bits(arrays):
    return b"".join(np.asarray(array).tobytes() for array in arrays)


def random_results(kind, model, make_rng):
    """The bits from every method that takes `rng`, by group and method."""
    uses = {
        "sample_atoms": lambda one, rng: next(one.sample_atoms(3, horizon=HORIZON, rng=rng)),
        "predict": lambda one, rng: [one.predict(20, rng=rng)],
        "curve": lambda one, rng: [one.curve(TIMES, 20, rng=rng).lower],
    }
    draws = members(model.sample(kind.summaries, 20, rng=make_rng()))
    found = {(label, "sample"): bits(own.values()) for label, own in draws.items()}
    for label, one in members(model).items():
        for name, use in uses.items():
            if name not in kind.refuses:
                found[label, name] = bits(use(one, make_rng()))
    return found


def behaviour(kind, model):
    """All that should be equal in two models that are the same."""
    summary = model.sample(kind.summaries, 20, rng=1).summary()
    found = {"type": type(model), "repr": repr(model), "summary": str(summary)}
    found |= {"fields": summary.to_dict()} | random_results(kind, model, lambda: 1)
    for label, one in members(model).items():
        if "sf" not in kind.refuses:
            found[label, "sf"] = bits([one.sf(TIMES)])
        if "risk_table" not in kind.refuses:
            found[label, "risk_table"] = bits(one.risk_table())
        if hasattr(one, "precision"):
            found[label, "precision"] = bits([one.precision(TIMES)])
    return found


def pickled(thing):
    return pickle.loads(pickle.dumps(thing))


def updated(one):
    """With two more subjects, who both have events."""
    if causes := getattr(one, "causes", ()):
        return one.update([2, 3.3], [causes[0], causes[-1]], censor_value=0)
    return one.update([2, 3.3], [1, 1])


def assert_same_model(kind, model, other):
    """They behave alike, and so do the models that are made from them."""
    assert behaviour(kind, other) == behaviour(kind, model)
    for pair in zip(members(model).values(), members(other).values(), strict=True):
        for name, derive in ("update", updated), ("prior", lambda one: one.prior):
            if name not in kind.refuses:
                first, second = (one.sample(kind.summaries, 9, rng=1) for one in map(derive, pair))
                assert first == second
                assert first.summary().to_dict() == second.summary().to_dict()


def assert_floats(array, shape):
    assert (type(array), array.dtype, array.shape) == (np.ndarray, np.float64, shape)
    assert not np.isnan(array).any()


def slack(kind, one):
    """How far the mean of a probability's draws may be from its closed form."""
    return 1 / one.n if kind.approximate else 1e-8


def test_every_class_of_model_has_a_kind():
    def descendants(cls):
        return {*cls.__subclasses__()}.union(*map(descendants, cls.__subclasses__()))

    for module in pkgutil.walk_packages(bs.__path__, "betastacy."):  # some are imported late
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)
    classes = {cls for cls in descendants(Model) if cls.__module__.startswith("betastacy")}
    checked = {type(one) for kind in ALL_KINDS.values() for one in members(kind.make()).values()}
    assert classes - {ProcessModel, ConjugateModel} == checked, "Add a line to KINDS."


class TestShapes:
    @any_kind
    @pytest.mark.parametrize("size", [1, 513])
    def test_sample(self, kind, model, size):
        draws = model.sample(kind.summaries, size, rng=1)
        assert type(draws) is (bs.GroupDraws if isinstance(model, bs.Groups) else bs.Draws)
        assert (draws.size, list(members(draws))) == (size, list(members(model)))
        rows = draws.summary().rows
        for label, own in members(draws).items():
            assert list(own) == list(kind.summaries)
            for name, array in own.items():
                columns = [r for r in rows if (r.group, r.name, r.contrast) == (label, name, None)]
                assert_floats(array, (size, len(columns)) if columns[0].element else (size,))

    def test_sf_and_its_inverse(self, kind, model):
        times = np.linspace(0.3, 8, 12)
        for one in members(model).values():
            with kind.trying("sf"):
                alive = one.sf(times.reshape(3, 4))
                assert_floats(alive, (3, 4))
                assert isinstance(one.sf(1), float)
                assert (np.diff(alive.ravel(), prepend=1, append=0) <= 0).all()
                assert_allclose(one.cdf(times), 1 - alive.ravel())
                levels = np.array([0.2, 0.55])
                assert (one.cdf(one.ppf(levels) - 1e-6) < levels + 1e-12).all()
                assert (one.cdf(one.ppf(levels)) > levels - 1e-12).all()

    def test_curve(self, kind, model):
        for one in members(model).values():
            with kind.trying("curve"):
                curve = one.curve(TIMES, 300, level=0.8, rng=1)
                edges = [curve.simultaneous_lower, curve.lower, curve.mean, curve.upper]
                edges += [curve.simultaneous_upper]
                for array in curve.times, *edges:
                    assert_floats(array, (len(TIMES),))
                assert (np.diff(edges, axis=0, prepend=0, append=1) >= 0).all()
                assert_array_equal(curve.mean, one.sf(TIMES))
                draws = one.sample({"alive": bs.survival(TIMES)}, 300, rng=1)["alive"]
                assert_allclose([curve.lower, curve.upper], np.quantile(draws, [0.1, 0.9], axis=0))

    def test_the_default_curve_spans_the_data(self, kind, model):
        for one in members(model).values():
            with kind.trying("curve"):
                curve = one.curve(size=20, rng=1)
                assert_floats(curve.times, (100,))
                assert curve.times[-1] == (one.last_time or one.ppf(0.9))
                assert curve.mean[0] > 0.6 > curve.mean[-1]

    def test_risk_table(self, kind, model):
        for one in members(model).values():
            with kind.trying("risk_table"):
                table = one.risk_table()
                for column in table:
                    assert_floats(column, table.time.shape)
                for column in one.risk_table(TIMES):
                    assert_floats(column, (len(TIMES),))
                assert (np.diff(table.time) > 0).all()
                assert max(table.time, default=None) == (kind.study_ends or one.last_time)
                assert table.events.sum() == one.events
                assert table.events.sum() + table.censored.sum() == one.n
                assert (table.events + table.censored <= table.at_risk).all()
                assert (np.diff(table.kaplan_meier, prepend=1, append=0) <= 0).all()

    @any_kind
    def test_n_and_events(self, kind, model):
        counts = [(one.n, one.events) for one in members(model).values()]
        assert tuple(np.sum(counts, axis=0)) == (kind.seen or SEEN)
        for n, events in counts:
            assert (f"n = {n:g}, events = {events:g}" if n else "no data") in repr(model)

    def test_update_adds_subjects(self, kind, model):
        with kind.trying("update"):
            for one in members(model).values():
                new = updated(one)
                assert (type(new), new.n, new.events) == (type(one), one.n + 2, one.events + 2)

    def test_the_prior_has_no_subjects(self, kind, model):
        with kind.trying("prior"):
            for one in members(model).values():
                assert (one.prior.n, one.prior.events, one.prior.last_time) == (0, 0, None)


class TestAgreementWithClosedForms:
    def test_the_mean_of_the_draws(self, kind, model, rng, effort):
        with kind.trying("sf"):
            draws = members(model.sample({"alive": bs.survival(TIMES)}, 10_000 * effort, rng=rng))
            for label, one in members(model).items():
                for column, mean in zip(draws[label]["alive"].T, one.sf(TIMES), strict=True):
                    assert_mean(column, mean, slack=slack(kind, one))

    def test_the_mean_of_each_causes_draws(self, kind, model, rng, effort):
        for one in members(model).values():
            causes = getattr(one, "causes", ())
            if not causes:
                with pytest.raises(ValueError, match="needs competing risks"):
                    one.sample(bs.incidence(HORIZON, 1), 9, rng=rng)
            for cause in causes:
                had = one.sample({"had": bs.incidence(HORIZON, cause)}, 10_000 * effort, rng=rng)
                assert_mean(had["had"], one.incidence(HORIZON, cause), slack=slack(kind, one))

    def test_moments(self, kind, model, rng, effort):
        wanted = {"survival_moments": bs.survival(HORIZON), "rmst_moments": bs.rmst(HORIZON)}
        with kind.trying("moments"):
            for name, functional in wanted.items():
                known = {k: getattr(one, name)(HORIZON) for k, one in members(model).items()}
                draws = model.sample({name: functional}, 10_000 * effort, rng=rng)
                for label, (mean, sd) in known.items():
                    assert_moments(members(draws)[label][name], (mean, sd**2), name)

    @pytest.mark.parametrize("option", OPTIONS)
    def test_other_samplers(self, kind, model, option, rng, effort):
        with kind.trying(option):
            wanted = {"alive": bs.survival(HORIZON)}
            draws = members(model.sample(wanted, 300 * effort, rng=rng, **OPTIONS[option]))
            for label, one in members(model).items():
                assert_mean(draws[label]["alive"], one.sf(HORIZON), slack=1e-4 + slack(kind, one))

    def test_atoms(self, kind, model, rng, effort):
        for one in members(model).values():
            with kind.trying("sample_atoms"):
                alive = []
                for atoms, weights in one.sample_atoms(1100 * effort, horizon=HORIZON, rng=rng):
                    assert atoms.ndim == 2
                    assert_floats(atoms, weights.shape)
                    assert_floats(weights, atoms.shape)
                    assert (atoms[:, 1:] >= atoms[:, :-1]).all()
                    assert ((atoms <= HORIZON) | (atoms == np.inf)).all()
                    assert (weights >= 0).all()
                    assert_allclose(weights.sum(axis=1), 1, rtol=1e-12)
                    alive += (weights * (atoms > TIMES[1])).sum(axis=1).tolist()
                assert len(alive) == 1100 * effort
                inner = [x for x in alive if 1e-3 < x < 1 - 1e-3]  # the ends may tie by rounding
                assert len(set(inner)) == len(inner)
                assert_mean(alive, one.sf(TIMES[1]), slack=slack(kind, one))

    def test_predictions(self, kind, model, rng, effort):
        points, size = np.arange(1.0, 13), 10_000 * effort
        for one in members(model).values():
            with kind.trying("predict"):
                times, later = one.predict(size, rng=rng), one.predict(size, given=[1, 3], rng=rng)
                assert_floats(times, (size,))
                assert_floats(later, (size, 2))
                assert (later > [1, 3]).all()
                assert_cdf(times, one.cdf, points)
                assert_cdf(later[:, 1], lambda t, one=one: 1 - one.sf(t) / one.sf(3), points[2:])

    def test_wins_and_losses_against_another_group(self, kind, model, rng, effort):
        """Against a group that all fail at one time, to win is to survive past it."""
        for one in members(model).values():
            with kind.trying("wins"):
                pair = bs.Groups({"own": one, "rival": bs.rubin([TIMES[1]])})
                wanted = {"wins": bs.wins(HORIZON), "alive": bs.survival(TIMES[1])}
                draws = pair.sample(wanted, 600 * effort, rng=rng)["own"]
                assert_allclose(draws["wins"], draws["alive"], atol=1e-12)
                assert_mean(draws["wins"], one.sf(TIMES[1]), slack=slack(kind, one))


@pytest.mark.parametrize("name", [name for name in KINDS if len(members(KINDS[name].make())) > 1])
def test_a_hazard_ratio_is_drawn_jointly_and_follows_the_curves(name, tmp_path):
    groups = KINDS[name].make()
    first, second = groups
    wanted = {"hr": bs.hazard_ratio(until=HORIZON), "alive": bs.survival(HORIZON)}
    draws = groups.sample(wanted, 600, rng=1)
    ratio = draws.ratio(second, first)["hr"]
    assert_floats(ratio, (600,))
    of_curves = np.log(draws[second]["alive"]) / np.log(draws[first]["alive"])
    assert np.corrcoef(np.log([ratio, of_curves]))[0, 1] > 0.8
    assert np.median(ratio) == pytest.approx(np.median(of_curves), rel=0.15)
    assert [row.contrast for row in draws.summary().rows if row.name == "hr"] == ["ratio"]
    bs.save(groups, tmp_path / "groups")
    for other in groups, pickled(groups), bs.load(tmp_path / "groups"):
        assert other.sample(wanted, 600, rng=1, workers=2) == draws


@any_kind
class TestSeeds:
    def test_a_seed_fixes_the_bits_and_stands_for_a_generator(self, kind, model):
        expected = random_results(kind, model, lambda: 7)
        assert random_results(kind, model, lambda: 7) == expected
        assert random_results(kind, kind.make(), lambda: 7) == expected
        assert random_results(kind, model, lambda: np.random.default_rng(7)) == expected

    def test_another_seed_or_none_gives_other_draws(self, kind, model):
        results = [random_results(kind, model, lambda s=s: s) for s in (0, 1, None, None)]
        for key in results[0]:
            assert len({one[key] for one in results}) == 4, key

    def test_a_generator_advances(self, kind, model):
        """Each call gets a generator of its own, and then gets it again."""
        generators = [np.random.default_rng(seed) for seed in range(20)]
        first, second = (random_results(kind, model, iter(generators).__next__) for _ in range(2))
        assert [key for key in first if first[key] == second[key]] == []


class TestThreads:
    @any_kind
    def test_workers_do_not_change_the_bits(self, kind, model, monkeypatch):
        """So many columns and draws make several chunks, even in one component of a mixture."""
        started, start = [], threading.Thread.start
        monkeypatch.setattr(threading.Thread, "start", lambda t: started.append(t) or start(t))
        wanted = {f"{name} {k}": one for name, one in kind.summaries.items() for k in range(50)}
        rivals = len(members(model)) == 2 and "wins" not in kind.refuses
        for request in [wanted, wanted | {"wins": bs.wins(HORIZON)}] if rivals else [wanted]:
            started.clear()
            alone = model.sample(request, 2100, rng=3)
            assert not started
            assert model.sample(request, 2100, rng=3, workers=3) == alone
            assert started

    def test_ctrl_c_stops_the_draws_and_leaves_the_model_usable(self, kind, model):
        """It comes with the first chunk. test_resources.py interrupts runs within a chunk."""
        size, chunks, first = 10**7, [], threading.Lock()
        before, threads = model.sample(kind.summaries, 9, rng=1), threading.active_count()

        def interrupt(values):
            chunks.append(values.size)
            if first.acquire(blocking=False):
                _thread.interrupt_main()
            return values

        handler = signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            with pytest.raises(KeyboardInterrupt):
                model.sample(bs.functional(interrupt, np.sign), size, rng=1, workers=2)
        finally:
            signal.signal(signal.SIGINT, handler)
        assert sum(chunks) < size / 2
        assert threading.active_count() == threads
        assert model.sample(kind.summaries, 9, rng=1) == before


@any_kind
class TestCopies:
    def assert_same_draws(self, kind, model, duplicate):
        draws = model.sample(kind.summaries, 20, rng=1)
        expected = draws.summary()
        other, summary = duplicate([draws, expected])
        assert (type(other), repr(other), other) == (type(draws), repr(draws), draws)
        for found in other.summary(), summary:
            assert (found.rows, str(found)) == (expected.rows, str(expected))
            assert found.to_dict() == expected.to_dict()

    def test_pickle(self, kind, model):
        assert_same_model(kind, model, pickled(model))
        self.assert_same_draws(kind, model, pickled)

    def test_copy(self, kind, model):
        draws = model.sample(kind.summaries, 20, rng=1)
        assert copy.copy(model).sample(kind.summaries, 20, rng=1) == draws
        for other in copy.copy(draws), copy.deepcopy(draws):
            assert (other, other.summary().rows) == (draws, draws.summary().rows)

    def test_save_and_load(self, kind, model, tmp_path):
        def reloaded(thing):
            bs.save(thing, tmp_path / "thing.betastacy")
            return bs.load(tmp_path / "thing.betastacy")

        self.assert_same_draws(kind, model, reloaded)
        with kind.trying("save"):
            assert_same_model(kind, model, reloaded(model))


@any_kind
def test_use_does_not_change_a_model(kind, model):
    """It stays like a deep copy and can be pickled, even if what it returned is written over."""
    untouched = copy.deepcopy(model)
    draws = model.sample(kind.summaries, 600, rng=2)
    draws.summary()
    returned = arrays_of(draws)
    uses = {
        "sf": lambda one: [one.sf(TIMES)],
        "moments": lambda one: [*one.survival_moments(TIMES), *one.rmst_moments(TIMES)],
        "risk_table": lambda one: one.risk_table(),
        "sample_atoms": lambda one: next(one.sample_atoms(3, horizon=HORIZON, rng=2)),
        "predict": lambda one: [one.predict(3, rng=2)],
        "curve": lambda one: [one.curve(TIMES, 9, rng=2).mean],
        "update": lambda one: arrays_of(updated(one).sample(kind.summaries, 3, rng=2)),
        "prior": lambda one: arrays_of(one.prior.sample(kind.summaries, 3, rng=2)),
    }
    for one in members(model).values():
        returned += [a for name, use in uses.items() if name not in kind.refuses for a in use(one)]
        returned += [getattr(one, name) for name in dir(one) if not name.startswith("_")]
    for array in returned:
        if isinstance(array, np.ndarray) and array.flags.writeable:
            array[...] = 0.125
    expected = behaviour(kind, untouched)
    assert behaviour(kind, model) == expected
    assert behaviour(kind, pickled(model)) == expected
