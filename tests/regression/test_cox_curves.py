"""Patients' curves and standardised ones, against R and a literal version."""

import contextlib

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import cox
from reference.montecarlo import assert_mean, assert_same_law
from regression_studies import bank, invented, logs, rotterdam

import betastacy as bs

PATIENT = {"hormon": 1, "age": 60, "size": "20-50", "nodes": np.log(3), "chemo": 0}
ALIVE = {"alive": bs.survival(5)}


def test_a_patient_has_the_values_of_r(rng):
    patient = rotterdam().at(PATIENT)
    draws = patient.sample(ALIVE, rng=rng)["alive"]
    assert patient.sf(5) == pytest.approx(0.675, abs=5e-4)
    assert_mean(draws, 0.675, slack=1e-3)
    assert draws.std() == pytest.approx(0.0243, rel=0.07)  # R's is not the robust one


def test_the_standardised_risks_of_r(rng):
    arms = rotterdam().compare("hormon")
    assert_allclose([arms[0].cdf(5), arms[1].cdf(5)], [0.390536, 0.313270], atol=3e-4)
    gain = arms.sample(ALIVE, 8000, rng=rng).difference(1, 0)["alive"]
    assert_mean(gain, 0.077266, slack=3e-4)
    assert_mean((gain - gain.mean()) ** 2, 0.021040**2, "variance", slack=0.04 * 0.021**2)


@pytest.mark.parametrize(("design", "grain"), [("", None), ("strata entry weights cluster", 0.5)])
def test_the_literal_law(design, grain, rng, effort):
    frame, size, names = invented(240, 1, grain), 3000 * effort, design.split()
    given = {name: frame[name].to_numpy() for name in ("entry", "strata") if name in names}
    steps = cox.Steps(frame["time"].to_numpy(), frame["event"].to_numpy(), **given)
    weights = rng.exponential(size=(size, 240))
    if names:
        weights = (
            weights[:, frame["cluster"]] * (w := frame["weights"].to_numpy()) * w.sum() / (w @ w)
        )
    x, sds = frame[["group", "age"]].to_numpy(), np.array([2, 1 / frame["age"].std()])
    beta = steps.fit(x, weights, np.diag(sds**-2), rng.normal(0, sds, (size, 2)))

    def standardised(patients, strata):
        alive = steps.survival(x, weights, beta, patients, strata, 1.5)
        return np.average(alive, axis=1, weights=weights)

    model = bs.fit_cox("time", "event", ["group", "age"], data=frame, **{k: k for k in names})
    curves = {
        **model.compare("group"),
        "one": model.at({"group": 1, "age": 1.5} | ({"strata": 1} if names else {})),
    }
    literal = {k: standardised(np.c_[np.full(240, k), x[:, 1]], steps.strata) for k in (0, 1)}
    literal["one"] = steps.survival(x, weights, beta, np.array([[1, 1.5]]), [bool(names)], 1.5)[
        :, 0
    ]
    if names:
        curves["put"], literal["put"] = model.compare("strata")[1], standardised(x, np.ones(240))
    groups = bs.Groups({label: one.with_precision(1e-9) for label, one in curves.items()})
    joint = groups.sample({"alive": bs.survival(1.5)}, 3 * size, method="exact", rng=rng)
    for label, expected in literal.items():
        assert_same_law(joint[label]["alive"], expected, label)
        if label:
            assert_same_law(joint.difference(label, 0)["alive"], expected - literal[0], label)


@pytest.mark.parametrize("effect", [0.5, 4])
def test_a_standardised_curve_is_the_mean_of_its_patients_curves(effect, rng):
    """With two kinds of subject, its place between their curves is the same at every time."""
    frail, group = np.arange(300) % 2, np.arange(300) // 2 % 2
    time = rng.exponential(size=300) * np.exp(-effect * frail)
    model = bs.fit_cox(time, covariates={"frail": frail, "group": group})
    each = model.at({k: {"frail": k, "group": 1} for k in (0, 1)})
    times = bs.survival(np.quantile(time, np.linspace(0.05, 0.95, 30)))
    joint = bs.Groups({**each, "all": model.compare("group")[1]}).sample({"s": times}, 200, rng=rng)
    hardy, weak, mean = (one["s"] for one in joint.values())
    share = np.sum((mean - weak) * (hardy - weak), axis=1) / np.sum((hardy - weak) ** 2, axis=1)
    assert_allclose(mean, weak + share[:, None] * (hardy - weak), atol=1e-4)
    assert_mean((share - 0.5) ** 2, 0.25 / 301, "the variance of the share")


def test_patients_share_their_draws_even_past_follow_up(rng):
    model = rotterdam()
    rows = pd.DataFrame([PATIENT, PATIENT, PATIENT | {"hormon": 0}], ["a", "twin", "untreated"])
    joint = model.at(rows).sample({"s": bs.survival([2, 12]), "mean": bs.mean()}, 500, rng=rng)
    assert joint["a"] == joint["twin"]
    early, late = (np.log(joint["a"]["s"]) / np.log(joint["untreated"]["s"])).T
    assert_allclose(early, late, rtol=1e-9)
    assert_array_equal(joint.difference("a", "untreated")["mean"] > 0, early < 1)
    assert_same_law(np.log(early), model.coefficients(rng=rng)["hormon"])


def test_the_hazard_ratio_of_two_patients_is_the_coefficient(rng):
    low = PATIENT | {"age": 40, "nodes": 0, "size": "<=20"}
    model = rotterdam()
    draws = logs(model.at({0: low | {"hormon": 0}, 1: low}), 1, 0, 2000, rng)
    assert_same_law(draws, model.coefficients(rng=rng)["hormon"])


@pytest.mark.parametrize("grain", [1e-9, 0.1])
def test_so_it_is_with_ties_and_in_a_stratum_that_ends_early(grain, rng):
    group, stratum = np.arange(800) % 2, np.arange(800) // 400
    time = np.ceil(rng.exponential(size=800) / (2**group * 10**stratum) / grain) * grain
    model = bs.fit_cox(time, None, {"group": group}, strata={"site": stratum})
    patients = model.at({k: {"group": k, "site": 1} for k in (0, 1)})
    assert_same_law(logs(patients, 1, 0, 4000, rng), model.coefficients(rng=rng)["group"])


@pytest.mark.parametrize("design", [{}, {"strata": "strata", "entry": "entry"}])
def test_the_closed_forms_are_near_the_draws_in_the_tail_too(design, rng):
    frame = invented(500, 2).eval("entry = entry + 1\ntime = time + 1" if design else "entry = 0")
    model = bs.fit_cox("time", "event", ["group", "age"], data=frame, **design)
    patient = {"group": 1, "age": -1.5} | ({"strata": 0} if design else {})
    for curve in model.at(patient), model.compare("group")[0]:
        times = [1.5, 3, 7, 12, 20]
        draws = curve.sample({"s": bs.survival(times)}, 3000, rng=rng)["s"]
        for own, mean in zip(draws.T, curve.sf(times), strict=True):
            assert_mean(own, mean, slack=0.1 * own.std())
        assert_allclose(curve.sf(curve.ppf([0.99, 0.999])), [0.01, 0.001], rtol=1e-6)
        assert (
            curve.ppf(
                curve.cdf(first := frame["time"][frame["event"] & (frame["strata"] == 0)].min())
            )
            == first
        )


def stars(curves, functional):
    summary = curves.sample(functional, 200, rng=1).summary()
    return [row.prior_tail for row in summary.rows], " ".join(summary.notes)


def test_past_follow_up_a_result_is_starred_in_the_patients_own_stratum():
    assert stars(rotterdam().at(PATIENT), bs.survival([10, 25]))[0] == [False, True]
    frame = invented(400)
    frame.loc[(frame["strata"] == 1) & (frame["time"] > 3), ["time", "event"]] = 2.9375, False
    model = bs.fit_cox("time", "event", ["group"], data=frame, strata="strata")
    found, notes = stars(model.at({k: {"group": 0, "strata": k} for k in (0, 1)}), bs.rmst(5))
    assert found == [False, True, True]
    assert f"at {frame.query('strata == 1')['time'].max():.6g}." in notes
    assert "no one at risk in stratum '1'" in stars(model.compare("group"), bs.rmst(5))[1]


def test_a_patient_far_outside_the_data_gets_a_note():
    model = rotterdam([*PATIENT, "meno"])
    assert stars(model.at(bank().iloc[::40]), ALIVE)[1] == ""
    assert (
        "age is 120, not from 24 to 90"
        in stars(model.at(PATIENT | {"meno": 1, "age": 120}), ALIVE)[1]
    )
    assert (
        "such a combination"
        in stars(model.at(PATIENT | {"meno": 0, "age": 90, "chemo": 1}), ALIVE)[1]
    )
    assert "age is 5" in stars(model.compare("age", [5, 50]), ALIVE)[1]


@pytest.mark.parametrize("age", [-1e300, -1e4, 1e4, 1e300])
def test_an_absurd_patient_is_still_a_distribution(age):
    model = rotterdam(interactions=["age", "nodes"])
    for curve in model.at(PATIENT | {"age": age}), model.compare("age", [age])[age]:
        draws = curve.sample([bs.survival([1, 30]), bs.mean(), bs.median()], 64, rng=1)
        assert all(np.isfinite(values).all() for values in draws.values())
        assert 0 <= curve.sf(30) <= curve.sf(1) <= 1


def test_compare_takes_a_treatment_that_starts_later_but_no_other_changing_covariate():
    rows = {
        "id": [1, 1, 2, 3, 3, 4, 5],
        "entry": [0, 1, 0, 0, 2, 0, 0],
        "time": [1, 4, 2, 2, 5, 3, 6],
    }
    rows |= {
        "event": [0, 1, 1, 0, 1, 1, 0],
        "drug": [0, 1, 0, 0, 1, 0, 0],
        "age": [5, 5, 7, 4, 4, 3, 6],
    }
    model = bs.fit_cox("time", "event", ["drug", "age"], data=rows, id="id", entry="entry")
    expected = np.mean([model.at({"drug": 1, "age": age}).sf(4.5) for age in range(3, 8)])
    assert model.compare("drug")[1].sf(4.5) == pytest.approx(expected, abs=1e-3)
    with pytest.raises(ValueError, match="'drug' changes between a subject's rows"):
        model.compare("age")


def test_compare_mends_the_censoring_that_adjust_warns_of(rng):
    frail = rng.normal(size=6000)
    treated = (rng.random(6000) < 1 / (1 + np.exp(-frail))) * 1
    life, lost = rng.exponential(np.exp(-frail)), rng.exponential(np.exp(-1.5 * frail * treated))
    columns, wanted = (np.minimum(life, lost), life <= lost), {"alive": bs.survival(1)}
    adjusted = bs.fit_groups(*columns, treated, adjust={"frail": frail}).sample(
        wanted, 256, rng=rng
    )
    assert any("fit_cox and its compare" in note for note in adjusted.summary().notes)
    model = bs.fit_cox(*columns, {"treated": treated, "frail": frail})
    standardised = model.compare("treated").sample(wanted, 256, rng=rng)
    biased, gain = (one.difference(1, 0)["alive"] for one in (adjusted, standardised))
    assert biased.mean() > 4 * biased.std()  # the treatment has no effect
    assert abs(gain.mean()) < 4 * gain.std()


def test_the_ratio_of_two_curves_is_finite_however_far_their_draws_stray(rng):
    columns = (
        np.arange(1.0, 9),
        None,
        {"g": [1, 1, 1, 0, 1, 0, 0, 0], "z": [3, 0, 1, 0, 0, 2, 0, 1]},
    )
    for counts in rng.choice([1, 1, 10**6], (30, 8)):
        with contextlib.suppress(ValueError):  # some leave no contrast to fit
            standardised = bs.fit_cox(*columns, counts=counts).compare("g")
        assert np.abs(logs(standardised, 1, 0, 128, rng)).max() < 60
