"""Pooled rows and pooled windows, against the sampler that weighs every subject."""

import math
from unittest import mock

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import pools
from reference.montecarlo import SIGMAS, assert_same_law
from reference.pools import CASES, CAUSES, COMPARED, COUNTS, EVERYDAY, Study, columns_of

import betastacy as bs
from betastacy._core.pools import cut, root_of
from betastacy._posterior._linear_refits import linear_refits
from betastacy._posterior._windows import windows_for
from betastacy._sampling import _joint
from betastacy._sampling._cells import cells_of
from betastacy._sampling._pools import pool_for

pytestmark = pytest.mark.filterwarnings("ignore::betastacy.BetaStacyWarning")


def method_of(model, wanted, **options):
    return model.sample(wanted, 5, rng=0, **options).summary().to_dict()["groups"][0]["method"]


def arguments_of_pool(model, wanted):
    with mock.patch.object(_joint, "pool_for", wraps=pool_for) as spy:
        model.sample(wanted, 1)
    return spy.call_args.args


def pool_of(model, wanted):
    return pool_for(*arguments_of_pool(model, wanted))


def assert_as_exact(model, wanted, size, rng):
    """For groups, in the second one and in the difference."""

    def columns(**options):
        draws = pools.unwidened(model, {"": wanted}, size, rng=rng, **options)
        return [draws[1][""], draws[1][""] - draws[0][""]] if 1 in draws else [draws[""]]

    for ours, literal in zip(columns(), columns(method="exact"), strict=True):
        assert_same_law(ours / np.abs(literal).max(), literal / np.abs(literal).max())


@pytest.mark.parametrize("name", CASES)
def test_the_law_of_the_literal_sampler(name, rng, effort):
    """tests/pool_study.py has enough draws to see the promised 0.005."""
    finer = any(word in name for word in ("12", "huge", "heavy"))
    model, wanted = pools.built(name, 8000 if finer else 4000)
    assert "pooled" in method_of(model, wanted) or "spans" in method_of(model, wanted)
    ours = dict(columns_of(pools.unwidened(model, wanted, 10_000 * effort, rng=rng)))
    literal = pools.unwidened(model, wanted, 2000 * effort, method="exact", rng=rng)
    for column, values in columns_of(literal):
        assert_same_law(ours[column], values, column)


def at_means(model, wanted):
    """One draw in which every pooled row has its mean weight."""

    def fixed(*arguments):
        pool = pool_for(*arguments)
        means = pool.loadings * np.repeat(pool.shapes, np.diff(pool.firsts))
        offsets = pool.offsets + np.bincount(pool.totals, means, pool.offsets.size)
        return pool._replace(offsets=offsets, loadings=0 * means)

    with mock.patch.object(_joint, "pool_for", fixed):
        return pools.unwidened(model, wanted, 1)


@pytest.mark.parametrize("step", [None, 0.05])
def test_mean_weights_give_the_mean_curve(step):
    """What a bin does to the mean would show, in sds, in proportion to the root of the size."""
    study = Study(20_000)
    model = study.weighted(step=step, strata=study.x[:, 1] > 0.5, prior=1e-9)
    wanted = EVERYDAY | {"wins": bs.wins(10), "discounted": bs.rmst(10, discount=0.1)}
    draws = at_means(model, wanted | {"squared": bs.moment(2), "late": bs.rmst(12, given=8)})
    time = np.r_[0, np.unique(model[0]._law.weighting.rows["time"])]

    def area(group, value, until=10, start=0):
        return model[group].sf(time[:-1]) @ np.diff(value(time.clip(start, until)))

    for group, one in model.items():
        assert_allclose(draws[group]["survival"][0], one.sf([2, 5, 10]), rtol=1e-7)
        assert draws[group]["median"][0] == one.ppf(0.5)
        assert_allclose(draws[group]["rmst"], area(group, np.abs), rtol=1e-7)
        assert_allclose(draws[group]["late"], area(group, np.abs, 12, 8) / one.sf(8), rtol=1e-7)
        discounted = area(group, lambda t: -(1.1**-t) / math.log(1.1))
        assert_allclose(draws[group]["discounted"], discounted, rtol=2e-6)
        lost = -np.diff(model[1 - group].sf(time[time <= 10]))
        assert_allclose(draws[group]["wins"], lost @ one.sf(time[time <= 10][1:]), rtol=1e-6)


def test_mean_weights_give_each_causes_incidence_and_time_lost():
    model = Study(20_000).competing(prior=1e-9)
    draws, one = at_means(model, CAUSES)[1], model[1]
    time = np.r_[0, one.risk_table().time.clip(0, 10)]
    assert_allclose(draws["incidence"], one.incidence(10, 2), rtol=1e-7)
    assert_allclose(draws["lost"], one.incidence(time[:-1], 1) @ np.diff(time), rtol=1e-7)


def test_mean_weights_give_the_classical_mean_count():
    model = Study(10_000).recurrent(True, strata=lambda study: study.x[:, 0] > 0.5)
    for one in model.values():
        one._prior_share = 0
    draws = at_means(model, COUNTS)
    for group, one in model.items():
        assert_allclose(draws[group]["count"][0], one.estimate([0.1, 3, 15]), rtol=1e-9)


@pytest.mark.parametrize("name", ["heavy weights", "counts", "clusters of five", "delayed entry"])
def test_the_totals_have_the_cumulants_of_the_literal_weights(name):
    study, wanted = arguments_of_pool(*pools.built(name, 12_000))
    unit = study.rows["unit"].astype(np.int64) if study.rows["unit"][0] >= 0 else None
    pool, cells = pool_for(study, wanted), cells_of(study, wanted, unit)
    unit = np.arange(len(study.rows)) if unit is None else unit
    assert pool.shapes.size < unit.max() / 3
    shapes = np.zeros(unit.max() + 1)
    shapes[unit] = study.rows["shape"]
    variate = np.repeat(np.arange(pool.shapes.size), np.diff(pool.firsts))
    for slopes in *cells.probes, np.random.default_rng(0).normal(size=cells.mean.size):
        literal = np.bincount(unit, slopes[cells.cell] * cells.loading)
        ours = np.bincount(variate, slopes[pool.totals] * pool.loadings, pool.shapes.size)
        sd = np.sqrt(shapes @ literal**2)
        mean = slopes @ pool.offsets + pool.shapes @ ours
        assert mean == pytest.approx(shapes @ literal, abs=1e-6 * sd)
        assert pool.shapes @ ours**2 == pytest.approx(sd**2, rel=1e-6)
        # A skewness that is out by this much moves a distribution function by 0.002.
        assert abs(2 * (pool.shapes @ ours**3 - shapes @ literal**3)) < 0.03 * sd**3


@pytest.mark.parametrize("target", ["all", "overlap", 1])
def test_linear_refits_have_the_bias_of_real_ones(target, rng):
    """The same weights go to NumPy's own refits, and to the pool's tilts."""
    made = Study(1500, pull=0.8)
    study, wanted = arguments_of_pool(made.adjusted(target=target), {"s": bs.survival(10)})
    cells, x = cells_of(study, wanted, None), study.refits.covariates
    with mock.patch("betastacy._posterior._linear_refits._MOST_VARIANCE", 1):
        scores, tilts = linear_refits(
            study, np.arange(1500), np.ones(1500), cells.cell, cells.loading, cells.probes
        )
    treated, theta = np.arange(1500) >= study.starts[1], study.refits.start.coefficients[0]

    def tilt(p):
        aim = {"all": 1, "overlap": p * (1 - p), 1: p}[target]
        return aim / np.where(treated, p, 1 - p)

    real, linear, fixed = [], [], []
    for weights in rng.exponential(size=(1500, 1500)):
        p, own = 1 / (1 + np.exp(-x @ theta)), theta
        before = tilt(p)
        for _ in range(3):
            information = (x.T * (weights * p * (1 - p))) @ x
            own = own + np.linalg.solve(information, (weights * (treated - p)) @ x)
            p = 1 / (1 + np.exp(-x @ own))
        totals = np.bincount(cells.cell, cells.loading * weights)
        real.append(np.bincount(cells.cell, cells.loading * weights * tilt(p) / before))
        linear.append(totals * (tilts @ np.r_[(weights - 1) @ scores, 1]))
        fixed.append(linear[-1] + totals * (1 - tilts[:, -1]))
    slopes = np.r_[cells.probes, np.eye(2).repeat(cells.pooled.counts, axis=1)].T
    errors, uncorrected = ((np.array(one) - real) @ slopes for one in (linear, fixed))
    allowed = SIGMAS * errors.std(axis=0) / np.sqrt(len(real)) + 1e-6
    assert (np.abs(errors.mean(axis=0)) < allowed).all()
    assert (np.abs(uncorrected.mean(axis=0)) > allowed).any()
    assert_allclose((linear @ slopes).std(axis=0), (real @ slopes).std(axis=0), rtol=0.02)


def test_pooled_windows_of_crude_groups_keep_wins_and_the_score(rng, effort):
    windows, *found = pools.paired_errors(Study(6000).fit(), 15, 3000 * effort, rng)
    assert windows > 50
    for errors, noise in found:
        assert (np.abs(errors) < 5e-5 + SIGMAS * noise).all()


@pytest.mark.parametrize("name", ["weights", "8 uneven strata", "clusters of five", "adjust"])
def test_the_work_in_a_draw_does_not_grow(name):
    small, large = (pool_of(*pools.built(name, n)) for n in (15_000, 60_000))
    assert large.totals.size <= small.totals.size
    assert len(large.pooled.rows) <= len(small.pooled.rows) < 1500


def test_a_heavy_subject_keeps_its_own_weight_and_its_own_time():
    time, event, arm = Study(20_000).columns()
    heavy = np.flatnonzero(event & (arm == 0) & (time > 3) & (time < 4))[0]
    model = bs.fit_groups(time, event, arm, weights=1 + 300 * (np.arange(20_000) == heavy))
    pool = pool_of(model, EVERYDAY)
    (row,) = np.flatnonzero(pool.pooled.rows["time"] == time[heavy])
    assert pool.pooled.spans[row] == -1
    assert row in pool.totals[: pool.exponentials]


def test_a_strong_prior_may_take_a_quantile_past_that_of_the_data(rng):
    time, prior = rng.exponential(5, 10_000), bs.BetaStacy(bs.Exponential(median=20), 2000)
    model = bs.fit(time, weights=rng.lognormal(0, 0.3, 10_000), prior=prior)
    assert_as_exact(model, bs.median(), 300, rng)


def test_events_at_time_zero_are_in_no_later_window(rng):
    arm = np.arange(8000) % 2
    time = rng.exponential(10, 8000) * (rng.random(8000) > 0.1 + 0.1 * arm)
    assert_as_exact(bs.fit_groups(time, np.ones(8000), arm), bs.hazard_ratio(), 2000, rng)


def test_a_priors_jump_between_two_pooled_windows_is_in_neither(rng):
    """One that was would move about one draw in a thousand by ten sds."""
    logs = np.log(Study(3000).weighted().sample(COMPARED, 30_000, rng=rng)[1]["ratio"])
    assert np.abs(logs - logs.mean()).max() < 6.5 * logs.std()


def test_a_risk_set_changes_little_within_a_bin_though_it_has_no_events():
    time, event, arm = (study := Study(20_000)).columns()
    model = bs.fit_groups(time, event & (time < 1), arm, weights=np.exp(study.x[:, 0] / 9))
    cells = cells_of(*arguments_of_pool(model[0], bs.survival(24)), None)
    totals = cells.mean[: cells.pooled.counts[0]]
    assert 0.15 < (totals / totals[::-1].cumsum()[::-1])[:-1].max() < 0.25


@pytest.mark.parametrize("weighted", [False, True])
def test_wins_have_no_ties_where_one_group_has_no_one_at_risk(weighted, rng):
    time, arm = rng.exponential(10, 4000), np.arange(4000) % 2
    end, weights = np.where(arm, 3, 25), rng.lognormal(0, 0.5, 4000) if weighted else None
    arms = bs.fit_groups(np.minimum(time, end), time <= end, arm, weights=weights)
    first, second = arms.sample({"w": bs.wins(10), "s": bs.survival(10)}, 200, rng=rng).values()
    windows = windows_for([one._law.mean_jumps() for one in arms.values()], np.array([10.0]), 99)
    assert 1 < windows.ends[windows.pooled].max() < 3
    assert_allclose(first["w"] + second["w"] + first["s"] * second["s"], 1, rtol=1e-6)


def test_bins_are_finer_for_a_difference_within_close_pairs(rng):
    time = rng.exponential(10, 1500)
    time, pair = np.r_[time, 1.1 * time * rng.lognormal(0, 0.02, 1500)], np.arange(3000) % 1500
    arms = bs.fit_groups(time, np.ones(3000), np.arange(3000) // 1500, cluster=pair)
    assert_as_exact(arms, bs.rmst(10), 15_000, rng)


@pytest.mark.parametrize("cost", [1e-100, 1e100])
def test_bins_are_finer_for_subjects_with_hundreds_of_events(cost, rng):
    end = rng.uniform(2, 14, 100)
    subject = np.r_[:100, np.repeat(np.arange(100), rng.poisson(40 * end))]
    event = np.arange(subject.size) >= 100
    time = end[subject] * np.where(event, rng.random(subject.size), 1)
    model = bs.fit_recurrent(time, event, id=subject, cost=event * cost)
    assert_as_exact(model, bs.mean_count(10), 1500, rng)


def test_the_few_events_of_a_rare_cause_are_not_pooled(rng):
    time, cause = np.sort(rng.exponential(14, 4000)), 1 + np.isin(np.arange(4000), [300, 310])
    model = bs.fit_competing(time, cause, weights=rng.lognormal(0, 1, 4000))
    rows = pool_of(model, bs.incidence(5, 2)).pooled.rows
    assert rows["time"][rows["status"] == 2].tolist() == time[[300, 310]].tolist()


def test_what_cannot_be_pooled_is_not():
    study = Study(4000)
    literal, (time, event, arm) = "a random weight for each subject", study.columns()
    assert method_of(study.weighted(), EVERYDAY) == literal + ", pooled in bins"
    assert method_of(study.weighted(), EVERYDAY, method="exact") == literal
    assert method_of(study.weighted(), [bs.median(), bs.expectation(np.sqrt)]) == literal
    assert method_of(study.weighted(), bs.moment(0.5)) == literal
    assert method_of(study.fit(adjust=np.exp(2 * study.x)), EVERYDAY) == literal
    assert method_of(study.fit(adjust={"x": study.x[:, 0]}, target={"x": 0}), EVERYDAY) == literal
    late = bs.fit_groups(time, event, arm, entry=time / 2, adjust=study.x)
    assert method_of(late, EVERYDAY) == literal
    assert method_of(Study(900).weighted(), EVERYDAY) == literal
    assert method_of(Study(20_000).fit(), COMPARED, method="exact") == "exact"


@pytest.mark.parametrize("name", ["3 strata, compared", "adjust and clusters", "crude, compared"])
def test_the_same_bits_for_any_workers(name):
    model, wanted = pools.built(name, 4000)
    one, many = (dict(columns_of(model.sample(wanted, 6000, rng=1, workers=k))) for k in (1, 3))
    assert_array_equal([*one.values()], [*many.values()])


def test_one_group_alone_or_twice(rng):
    model = Study(6000).stratified(3)
    twice = bs.Groups({0: model[1], 1: model[1]}).sample(EVERYDAY, 3000, rng=rng)
    literal = model[1].sample(EVERYDAY, 3000, method="exact", rng=rng)
    assert_same_law(model[1].sample(EVERYDAY, 3000, rng=rng)["rmst"], literal["rmst"])
    assert_same_law(twice[1]["median"], literal["median"])
    assert np.corrcoef(twice[0]["rmst"], twice[1]["rmst"])[0, 1] > 0.99


@pytest.mark.parametrize("wanted", [bs.survival(-1), bs.rmst(1e-9), bs.rmst(99), bs.quantile(0.99)])
@pytest.mark.parametrize("events", [0, 1])
def test_summaries_that_read_no_row_or_all(wanted, events, rng):
    time, event, arm = (study := Study(4000)).columns()
    model = bs.fit_groups(time, event * (arm | events), arm, weights=np.exp(study.x[:, 0] / 4))
    ours, literal = (model.sample(wanted, 2000, method=one, rng=rng) for one in ("auto", "exact"))
    assert_same_law(ours[0][wanted.name], literal[0][wanted.name])


def test_bins_end_at_legs_and_before_a_large_step_but_never_within_a_tie():
    time, zeros = np.array([1.0, 2, 3, 3, 4, 5, 6, 7]), np.zeros(8, np.int64)
    small, legs = np.full(8, 0.1), (time > 5).astype(np.int64)
    assert cut(time, legs, small, small, zeros).tolist() == [0, 6, 8]
    assert cut(time, zeros, small + (np.arange(8) == 3), small, zeros).tolist() == [0, 2, 4, 8]
    assert cut(time, zeros, small, 4 * small, np.arange(8) % 2).tolist() == [0, 4, 8]


def test_the_root_of_a_singular_covariance(rng):
    loadings = rng.normal(size=(4, 6))
    root = root_of(loadings.T @ loadings)
    assert_allclose(root.T @ root, loadings.T @ loadings, atol=1e-9)
    assert not root[4:].any()
