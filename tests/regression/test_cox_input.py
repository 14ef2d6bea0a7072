"""Awkward data and arguments give a Cox model a sound result or a clear message."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from regression_studies import invented

import betastacy as bs

FRAME = invented(200).assign(
    stage=np.resize(["I", "II", "III"], 200),
    site=pd.Categorical(np.arange(200) // 100 + 1),
    joined=pd.Timestamp("2020-01-01") + pd.to_timedelta(np.arange(200) % 50, "D"),
    same=7.0,
    text="x",
    twice=lambda frame: 2 * frame["age"] + 1,
)
PATIENT = {"age": 0.5, "stage": "II"}


def fitted(terms=("age", "stage"), frame=FRAME, **options):
    return bs.fit_cox("time", "event", list(terms), data=frame, **options)


def summary_of(model):
    summary = model.coefficients(500, rng=1).summary()
    assert np.isfinite([(row.lower, row.upper) for row in summary.rows]).all()
    return {row.name: row for row in summary.rows}, " ".join(summary.notes)


def test_constant_and_collinear_columns_are_left_out_with_a_note():
    model = fitted(["same", "age", "twice", "text", "strata"], strata="strata")
    rows, notes = summary_of(model)
    assert list(rows) == ["age"]
    assert "'same', 'twice', 'strata', 'text'" in notes
    assert rows == summary_of(fitted(["age"], strata="strata"))[0]


@pytest.mark.parametrize("reference", ["I", "none"])
def test_a_category_with_no_events_is_finite_and_starred(reference):
    frame = FRAME.assign(
        stage=FRAME["stage"].where(FRAME["event"] | (FRAME.index % 2 == 0), "none")
    )
    model = fitted(frame=frame, reference={"stage": reference})
    rows, notes = summary_of(model)
    starred = [name for name, row in rows.items() if row.prior_tail]
    assert starred == (["stage = none"] if reference == "I" else list(rows)[1:])
    assert " is 0. Report the count" in notes
    curves = model.compare("stage").sample(bs.rmst(2), 100, rng=1).summary(contrast=None)
    assert [row.group for row in curves.rows if row.prior_tail] == ["none"]


def test_a_number_that_tells_the_order_of_events():
    def ordered(n):
        return bs.fit_cox(np.arange(1.0, n + 1), covariates={"x": -np.arange(n)})

    rows, notes = summary_of(ordered(20))
    assert rows["x"].prior_tail
    assert "held in by its prior" in notes
    with pytest.raises(ValueError, match="'x' tells the order of the events almost perfectly"):
        ordered(2000)


def test_few_events_for_the_columns():
    rows, notes = summary_of(fitted(frame=FRAME[:16]))
    assert all(row.prior_tail for row in rows.values())
    assert "fewer columns than its 3" in notes


def test_patients_in_any_container():
    model = fitted(["age", "stage", "site", "joined"], strata=["strata", "group"])
    first = FRAME.iloc[0]
    cells = {name: first[name] for name in ("age", "stage", "site", "joined", "strata", "group")}
    lists = {name: [value] for name, value in cells.items()}
    curves = [
        model.at(first),
        model.at(cells | {"joined": "2020-01-01", "site": "1"}),
        model.at(FRAME[:3])[0],
        model.at(pl.DataFrame(lists))[0],
        model.at(lists)[0],
        model.at({"her": cells})["her"],
    ]
    assert {float(one.sf(2)) for one in curves} == {float(model.at(cells).sf(2))}
    assert list(model.compare("site")) == [1, 2]
    assert model.at(cells | {"group": 1 - first["group"]}).sf(2) != curves[0].sf(2)


def test_a_value_that_the_model_does_not_use_draws_a_warning():
    with pytest.warns(bs.BetaStacyWarning, match="no covariate 'grade'"):
        fitted().at(PATIENT | {"grade": 3})


def test_missing_covariates_are_dropped_only_on_request():
    frame = FRAME.assign(age=FRAME["age"].where(FRAME.index > 4))
    with pytest.raises(ValueError, match=r"covariates \(column 'age'\) is missing"):
        fitted(frame=frame)
    summary = fitted(frame=frame, missing="drop").coefficients(2).summary().to_dict()
    assert (summary["dropped"], summary["groups"][0]["n"]) == (5, 195)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: fitted(frame=FRAME.assign(event=False)), "no events"),
        (lambda: fitted(frame=FRAME.assign(event=FRAME.index < 2)), "2 events for 3 columns"),
        (lambda: fitted(["same", "text"]), "nothing to fit"),
        (lambda: fitted(["age", "time"]), "is the outcome"),
        (lambda: fitted(["age", "age"]), "same name"),
        (lambda: fitted(interactions=[("age", "sex")]), "interactions names 'sex'"),
        (lambda: fitted(interactions=[("age", "age")]), "pairs of different"),
        (lambda: fitted(interactions="age:stage"), "pairs of different"),
        (lambda: fitted(splines="stage"), "'stage' is categories"),
        (lambda: fitted(["group"], splines="group"), "too few different numbers"),
        (lambda: fitted(splines={"age": 2}), "past the limits of 3"),
        (lambda: fitted(reference={"stage": "IV"}), "no category 'IV' in the data. It has 'I'"),
        (lambda: fitted(reference={"age": 0}), "read as numbers"),
        (lambda: fitted().at(PATIENT | {"stage": "IV"}), "no category 'IV'"),
        (lambda: fitted().at(PATIENT | {"age": np.nan}), "must be a finite number"),
        (lambda: fitted().at(PATIENT | {"age": "old"}), "must be a finite number"),
        (lambda: fitted().at({"age": 1}), "no value for 'stage'"),
        (lambda: fitted(strata="strata").at(PATIENT), "no value for 'strata'"),
        (lambda: fitted().at(FRAME[:2].assign(age=[1, None])), "no value for 'age'"),
        (lambda: fitted().at(FRAME.iloc[[0, 0]]), "no label of a row twice"),
        (lambda: fitted().compare("sex"), "not one of the covariates"),
        (lambda: fitted().compare("age"), "200 different values"),
        (lambda: fitted(["age", "twice"]).compare("twice", [0, 1]), "no effect of its own"),
        (lambda: fitted().coefficients(method="grid"), "must be 'auto' or 'exact'"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(ValueError, match=words):
        call()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: bs.fit_cox([1, 2]), "covariates is None"),
        (lambda: fitted(adjust="age"), "unexpected keyword argument 'adjust'"),
        (lambda: fitted(reference="II"), "must map the name"),
        (lambda: fitted().at([0.5, "II"]), "must be a mapping or a data frame"),
        (lambda: fitted().sample(bs.rmst(1)), "a curve for each patient"),
        (lambda: fitted().curve(), "a curve for each patient"),
    ],
)
def test_wrong_kinds_of_argument(call, words):
    with pytest.raises(TypeError, match=words):
        call()
