"""The draws under an Extrapolation, against a literal version and against closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference.montecarlo import assert_mean, assert_moments, assert_same_law, assert_uncorrelated
from reference.smooth_hazard import Literal, areas
from scipy import integrate, stats

import betastacy as bs

SIZE, HORIZON, RATE = 20_000, 25.0, 0.035
GOMPERTZ = bs.Gompertz(shape=0.1, rate=0.01)
REGISTRY = [(4, 8, 300, 150), (8, 15, 140, 70)]


def gompertz(t):
    return 0.1 * np.expm1(0.1 * t)


def study(n=300, scale=5, seed=1):
    rng = np.random.default_rng(seed)
    life, end = scale * rng.weibull(1.2, n), rng.uniform(2, 4, n)
    return np.minimum(life, end), life <= end


def columns(rows):
    return dict(zip(("start", "stop", "at_risk", "survived"), np.transpose(rows), strict=True))


def literal_draws(time, event, literal, times, excess, rng):
    wanted = {
        "area": bs.rmst(literal.splice),
        "value": bs.rmst(literal.splice, discount=RATE),
        "alive": bs.survival(literal.splice),
    }
    early = bs.fit(time, event).sample(wanted, len(excess), method="exact", rng=rng)
    curves = early["alive"][:, None] * literal.curves(times, excess)
    return {
        "area": early["area"] + areas(times, curves),
        "value": early["value"] + areas(times, curves * (1 + RATE) ** -times),
        "alive": curves[:, np.searchsorted(times, 9)],
    }


WANTED = {
    "area": bs.rmst(HORIZON),
    "value": bs.rmst(HORIZON, discount=RATE),
    "alive": bs.survival(9),
}
CASES = {
    "free": ({}, {}),
    "rising": ({"hazard": "rising"}, {"hazard": "rising"}),
    "falling": ({"hazard": "falling"}, {"hazard": "falling"}),
    "background": ({"background": GOMPERTZ}, {"background": gompertz}),
    "cure": ({"background": GOMPERTZ, "cured_after": 7}, {"background": gompertz}),
    "external": (
        {"background": GOMPERTZ, "external": columns(REGISTRY)},
        {"background": gompertz, "external": REGISTRY},
    ),
}


@pytest.mark.parametrize("by_jumps", [False, True])
@pytest.mark.parametrize(("n", "case"), [(300, case) for case in CASES] + [(14, "free")])
def test_draws_have_the_literal_law(n, case, by_jumps, rng, effort):
    (time, event), (options, literally), size = study(n), CASES[case], SIZE * effort
    literal = Literal(time, event, HORIZON, **literally)
    times, middles = literal.grid(HORIZON, 7, 9)
    uncured = middles < options.get("cured_after", np.inf)
    excess = np.exp(literal.logs(middles, size, rng)) * uncured
    expected = literal_draws(time, event, literal, times, excess, rng)

    model = bs.fit(time, event, prior=bs.Extrapolation(**options))
    other = {"h": bs.expectation(lambda t: np.minimum(t, HORIZON))} if by_jumps else {}
    if by_jumps and case in ("free", "falling"):  # these never end, and so take long
        size //= 10
    draws = model.sample(WANTED | other, size, rng=rng)
    assert model.splice == literal.splice
    for name in WANTED:
        assert_same_law(draws[name], expected[name], name)
    assert_same_law(draws["area"] * draws["alive"], expected["area"] * expected["alive"])
    assert_mean(draws["alive"], model.sf(9), slack=5.5 * draws["alive"].std() / 8192**0.5)
    if by_jumps:
        assert_allclose(draws["h"], draws["area"], rtol=1e-9)


def test_events_in_clumps_have_the_literal_law(rng, effort):
    """Half of them come just before the next scan, so the component with scatter has the weight."""
    time, event = study(2400)
    found = event & (np.arange(2400) % 2 == 0)
    time[found] = np.ceil(time[found] * 2) / 2 - time[found] / 1000
    literal = Literal(time, event, HORIZON)
    assert literal.chances[-1] > 0.9
    times, middles = literal.grid(HORIZON, 9)
    excess = np.exp(literal.logs(middles, SIZE * effort, rng))
    expected = literal_draws(time, event, literal, times, excess, rng)
    model = bs.fit(time, event, prior=bs.Extrapolation())
    draws = model.sample(WANTED | {"h": bs.average_hazard(9, given=8.99)}, SIZE * effort, rng=rng)
    for name in WANTED:
        assert_same_law(draws[name], expected[name], name)
    assert_same_law(draws["h"], excess[:, np.searchsorted(times, 9) - 1], "one bin's hazard")


@pytest.mark.parametrize("waning", [(5, 10), (6, 6), (0, 12)])
def test_waning_has_the_literal_law_jointly(waning, rng, effort):
    data = {"old": study(200, 4, 2), "new": study(200, 8, 3)}
    literal = {arm: Literal(*own, HORIZON) for arm, own in data.items()}
    cuts = *literal["old"].edges, *literal["new"].edges, *waning, 9
    every = np.union1d(*(one.grid(HORIZON, *cuts)[0] for one in literal.values()))
    middles = (every[1:] + every[:-1]) / 2
    logs = {arm: one.logs(middles, SIZE * effort, rng) for arm, one in literal.items()}
    logs["new"] += np.interp(middles, np.add(waning, [0, 1e-9]), [0, 1]) * (
        logs["old"] - logs["new"]
    )
    expected = {}
    for arm, one in literal.items():
        first = np.searchsorted(every, one.splice)
        excess = np.exp(logs[arm][:, first:])
        expected[arm] = literal_draws(*data[arm], one, every[first:], excess, rng)

    time, event = map(np.concatenate, zip(*data.values(), strict=True))
    prior = bs.Extrapolation(wanes_to="old", waning=waning)
    arms = bs.fit_groups(time, event, np.repeat(list(data), 200), prior=prior)
    draws = arms.sample(WANTED | {"late": bs.survival(20, given=12)}, SIZE * effort, rng=rng)
    for name in WANTED:
        gain = expected["new"][name] - expected["old"][name]
        assert_same_law(draws.difference("new", "old")[name], gain, name)
    assert_allclose(draws["new"]["late"], draws["old"]["late"], rtol=1e-9, atol=1e-15)
    assert_same_law(arms["new"].sample(WANTED, SIZE, rng=rng)["area"], expected["new"]["area"])


def test_until_the_splice_it_is_the_default_posterior(rng, effort):
    time, event = study()
    model, plain = bs.fit(time, event, prior=bs.Extrapolation()), bs.fit(time, event)
    assert np.sum(time >= model.splice) == 20
    wanted = {"area": bs.rmst(3), "alive": bs.survival(model.splice), "early": bs.quantile(0.2)}
    draws = model.sample(wanted | {"far": bs.mean(discount=RATE)}, SIZE * effort, rng=rng)
    expected = plain.sample(wanted, SIZE * effort, method="exact", rng=rng)
    for name in wanted:
        assert_same_law(draws[name], expected[name], name)
    assert_array_equal(model.rmst_moments(3), plain.rmst_moments(3))
    with pytest.raises(ValueError, match="no closed form"):
        model.survival_moments(5)


@pytest.mark.parametrize(
    ("background", "law"),
    [
        (GOMPERTZ, stats.gompertz(0.1, scale=10)),
        (stats.uniform(0, 20), stats.uniform(0, 20)),
        (bs.LogNormal(median=20, sigma=0.5), stats.lognorm(0.5, scale=20)),
    ],
)
def test_the_cured_have_the_background(background, law):
    model = bs.fit(*study(), prior=bs.Extrapolation(background=background, cured_after=6))
    wanted = [bs.residual_life(8), bs.survival(15, given=8), bs.median(given=8), bs.survival(500)]
    left, alive, median, none = model.sample(wanted, 50, rng=1).values()
    assert_allclose(left, integrate.quad(law.sf, 8, law.isf(1e-15))[0] / law.sf(8), rtol=1e-3)
    assert_allclose(alive, law.sf(15) / law.sf(8), rtol=1e-3)
    assert_allclose(median, law.isf(law.sf(8) / 2), rtol=1e-3)
    assert none.max() < 1e-9


def test_a_cure_with_no_background_is_a_plateau():
    model = bs.fit(*study(), prior=bs.Extrapolation(cured_after=6))
    wanted = [bs.survival([6, 1e9]), bs.rmst(6, discount=RATE), bs.mean(discount=RATE)]
    alive, early, whole, last = model.sample([*wanted, bs.quantile(0.999)], 100, rng=1).values()
    assert_array_equal(alive[:, 0], alive[:, 1])
    assert_allclose(whole, early + alive[:, 0] * (1 + RATE) ** -6 / np.log1p(RATE))
    assert np.isinf(last).all()
    assert model.ppf([model.cdf(10), 0.999]) == pytest.approx([6, np.inf])
    with pytest.raises(ValueError, match=r"'mean' is infinite.*background.*discount"):
        model.sample(bs.mean())


def test_quantiles_and_wins_come_from_the_same_curve(rng):
    model = bs.fit(*study(), prior=bs.Extrapolation(hazard="rising"))
    draws = model.sample({"late": bs.quantile(0.8), "alive": bs.survival(7)}, 2000, rng=rng)
    assert_array_equal(draws["late"] > 7, draws["alive"] > 0.2)
    pair = bs.Groups({"a": model, "b": model}).sample([bs.wins(200), bs.rmst(200)], 2000, rng=rng)
    assert_mean(pair["a"]["wins(200)"], 0.5, slack=1e-3)
    assert_uncorrelated(pair["a"]["rmst(200)"], pair["b"]["rmst(200)"])
    assert np.corrcoef(pair["a"]["wins(200)"], pair.difference("a", "b")["rmst(200)"])[0, 1] > 0.6


@pytest.mark.parametrize("factor", [1e-6, 365.25])
def test_the_unit_of_time_does_not_matter(factor, rng):
    time, event = study()
    first, second = (
        bs.fit(time * k, event, prior=bs.Extrapolation()).sample(bs.rmst(20 * k), SIZE, rng=rng)
        for k in (1, factor)
    )
    assert_same_law(*first.values(), next(iter(second.values())) / factor)


@pytest.mark.parametrize("step", [1, 2])
def test_events_that_are_found_at_inspections(step, rng, effort):
    """The curve at the first inspection after the splice is that of the true lives."""
    law, errors = stats.weibull_min(2, scale=4), []
    for _ in range(40 * effort):
        found = step * np.ceil(law.rvs(200, rng) / step)
        model = bs.fit(found, prior=bs.Extrapolation())
        seen = model.sample({"kept": bs.survival(model.splice + step, given=model.splice)}, rng=rng)
        errors.append(seen["kept"].mean() - law.sf(model.splice + step) / law.sf(model.splice))
    assert_mean(errors, 0, slack=0.05)


def test_bins_start_at_the_first_entry(rng):
    time, event = study()
    plain = bs.fit(time, event, prior=bs.Extrapolation())
    late = bs.fit(time + 60, event, entry=np.full(300, 60), prior=bs.Extrapolation())
    draws = late.sample({"area": bs.rmst(60 + HORIZON, given=60)}, SIZE, rng=rng)
    assert_same_law(draws["area"], plain.sample(WANTED, SIZE, rng=rng)["area"])


def test_counts_and_updates_are_more_rows(rng):
    time, event = study(60)
    prior, tail = bs.Extrapolation(), {"tail": bs.rmst(HORIZON, given=5)}
    models = (
        bs.fit(time, event, counts=np.full(60, 2), prior=prior),
        bs.fit(time, event, prior=prior).update(time, event),
        bs.fit(np.tile(time, 2), np.tile(event, 2), prior=prior),
    )
    *others, expected = (one.sample(tail, SIZE, rng=rng)["tail"] for one in models)
    for draws in others:
        assert_same_law(draws, expected)


@pytest.mark.filterwarnings("ignore:Every row seems to come 5 times")
def test_copies_in_a_cluster_say_no_more_than_one(rng):
    time, event = study()
    tail, copies = {"tail": bs.survival(5, given=4)}, np.tile(np.arange(300), 5)
    draws = [
        bs.fit(time[rows], event[rows], prior=bs.Extrapolation(), **design).sample(tail, rng=rng)
        for rows, design in [(slice(None), {}), (copies, {"cluster": copies}), (copies, {})]
    ]
    alone, clustered, naive = (one["tail"].std() for one in draws)
    assert clustered == pytest.approx(alone, rel=0.1)
    assert naive != pytest.approx(alone, rel=0.3)


@pytest.mark.parametrize("design", ["strata", "adjust", "weights"])
def test_the_tail_is_that_of_the_standardised_group(design, rng):
    """Events are rare, so the hazard hardly changes: 0.03 in the population, and 0.046 in arm 1."""
    frail = np.arange(160_000) % 2
    arm = (rng.random(frail.size) < np.where(frail, 0.9, 0.1)).astype(int)
    life = rng.exponential(1 / np.where(frail, 0.05, 0.01))
    given = {design: np.where(arm == frail, 1, 9) if design == "weights" else frail}
    arms = bs.fit_groups(life.clip(0, 2), life < 2, arm, prior=bs.Extrapolation(), **given)
    for draws in arms.sample({"h": bs.average_hazard(2.2, given=2)}, 200, rng=rng).values():
        assert abs(np.log(np.median(draws["h"]) / 0.03)) < min(4 * np.log(draws["h"]).std(), 0.3)


class TestStrataShareATail:
    TIME, EVENT = np.minimum(LIFE := study(240, 8)[0], 2), LIFE < 2
    NOISE = np.arange(240) % 12

    @pytest.mark.parametrize("entry", [None, np.where(NOISE % 2, 1e-3, 0)])
    @pytest.mark.parametrize("prior", [None, bs.Extrapolation(hazard="rising")])
    def test_noise_does_not_narrow_the_mean(self, prior, entry, rng):
        crude, split = (
            bs.fit_groups(self.TIME, self.EVENT, [0] * 240, prior=prior, entry=entry, strata=one)
            .sample({"left": bs.residual_life(2), "mean": bs.mean()}, 4000, rng=rng)[0]
            for one in (None, self.NOISE)
        )  # fmt: skip
        for name in crude:
            assert_same_law(crude[name], split[name], name)

    @pytest.mark.parametrize("precision", [1, bs.Steps([4], [2, 9])])
    def test_closed_forms_follow(self, precision, rng, effort):
        (model,) = bs.fit_groups(
            *study(60), [0] * 60, strata=self.NOISE[:60] % 4, prior=precision
        ).values()
        draws = model.sample(WANTED, SIZE * effort, rng=rng)
        for name, (mean, sd) in (
            ("alive", model.survival_moments(9)),
            ("area", model.rmst_moments(25)),
        ):
            assert_moments(draws[name], (mean, sd**2), name)


def test_a_stratified_hazard_ratio_counts_the_tail_in_every_stratum(rng, effort):
    """Half of each arm's events come after its splice. The two priors must agree on average."""
    arm, strata, changes = np.arange(80) % 2, np.arange(80) // 2 % 4, []
    for _ in range(40 * effort):
        life, logs = rng.exponential(1 + 2 * arm), []
        for prior in None, bs.Extrapolation():
            arms = bs.fit_groups(life, group=arm, strata=strata, prior=prior)
            draws = arms.sample({"hr": bs.hazard_ratio()}, 256, rng=rng)
            logs.append(np.log(draws.ratio(1, 0)["hr"]))
        changes.append([logs[1].mean() - logs[0].mean(), np.log(logs[1].std() / logs[0].std())])
    for change in np.transpose(changes):
        assert_mean(change, 0, slack=0.02)


@pytest.mark.parametrize("rate", [0.005, 0.035, 0.6])
@pytest.mark.parametrize("given", [None, 0.5])
def test_spans_serve_a_discounted_area(rate, given, rng, effort):
    model = bs.fit(*study(4000))
    wanted = {"value": bs.rmst(3, discount=rate, given=given), "area": bs.rmst(3, given=given)}
    fast, exact = (
        model.sample(wanted, SIZE * effort, method=m, rng=rng) for m in ("auto", "exact")
    )
    assert fast.summary().to_dict()["groups"][0]["method"] == "auto (spans)"
    assert_same_law(fast["value"], exact["value"])
    assert_same_law(fast["area"] - fast["value"], exact["area"] - exact["value"])


@pytest.mark.parametrize(
    "model", [bs.fit(*study()), bs.rubin([1, 2, 6]), bs.lo([1, 2, 6], [1, 0, 1])]
)
def test_a_discounted_mean_is_an_expectation(model):
    value = bs.expectation(lambda t: (1 - (1 + RATE) ** -t) / np.log1p(RATE))
    draws = model.sample({"mean": bs.mean(discount=RATE), "h": value}, 200, rng=1)
    assert_allclose(draws["mean"], draws["h"], rtol=1e-9)
