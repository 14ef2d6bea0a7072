"""Covariates, strata and clusters as people write them."""

import datetime as dt
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

import betastacy as bs
from betastacy._data._stand_ins import stand_ins

WARNING = bs.BetaStacyWarning
DATA = Path(__file__).parents[2] / "examples" / "data"
N = 600
ROW = np.arange(N)
AGE = 30 + ROW * 37 % 53
ARM = (np.cos(ROW) + (AGE - 56) / 60 > 0) * 1
TIME = 1 + ROW * 61 % 397 + AGE / 100
DAY = np.datetime64("2018-01-01") + AGE * 20


def fitted(**design):
    return bs.fit_groups(TIME, None, design.pop("group", ARM), **design)


def assert_alike(arms, other):
    assert_allclose(*([one[g].sf([50, 200]) for g in one] for one in (arms, other)), rtol=1e-6)


def fields(arms):
    return arms.sample(bs.rmst(9), 8).summary().to_dict()["groups"][0]


AS_AGE = {
    "days": DAY,
    "nanoseconds": pd.Series(DAY.astype("M8[ns]")),
    "in a zone": pd.Series(DAY).dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo"),
    "polars": pl.Series(DAY),
    "arrow": pa.array(DAY),
    "objects": DAY.tolist(),
    "text": DAY.astype(str),
    "text with a time": [f"{day} 09:30:00" for day in DAY],
    "durations": DAY - DAY[0],
    "timedeltas": [dt.timedelta(int(age)) for age in AGE],
    "years": [f"{age} years" for age in AGE],
    "singular and plural": [f"{age - 29} Year{'s' * int(age > 30)}" for age in AGE],
    "abbreviated": [f"{age}y" if age % 2 else str(age) for age in AGE],
    "a compound unit": [f"{age / 2} kg/m2" for age in AGE],
    "percent": [f"{age}%" for age in AGE],
    "padded": [f"{age:03}" for age in AGE],
}


@pytest.mark.parametrize("way", AS_AGE)
def test_dates_and_amounts_enter_as_numbers(way):
    assert_alike(fitted(adjust={"age": AS_AGE[way]}), fitted(adjust=AGE))


@pytest.mark.parametrize(
    ("cells", "odd", "words"),
    [
        (
            [f"{k % 19} years" for k in ROW],
            "6 months",
            "unit, as in '0 years', but also '6 months'",
        ),
        ([f"{k % 19} years" for k in ROW], "90+ years", "amounts with a unit"),
        ([f"{k % 19 + 1}/1/2019" for k in ROW], "2/2/2019", "write them as 2024-01-31"),
    ],
)
def test_amounts_that_cannot_be_read_are_categories_with_a_warning(cells, odd, words):
    with pytest.warns(WARNING, match=words):
        arms = fitted(adjust={"x": [*cells[:-30], *[odd] * 30]})
    assert fields(arms)["adjust"] == ["x (20 categories)"]


def test_a_cell_of_another_kind_is_named():
    with pytest.raises(ValueError, match="holds dates, but something else in 1 row: 'unknown'"):
        fitted(adjust={"x": [*AS_AGE["text"][:-1], "unknown"]})
    with pytest.raises(ValueError, match="holds numbers, but also '105A'"):
        fitted(adjust={"x": [*map(str, AGE[:-1]), "105A"]})


def test_padded_numbers_that_are_spread_like_a_measurement(rng):
    pressure = rng.normal(120, 15, N).round()
    assert_alike(fitted(adjust={"SBP": [f"{x:03.0f}" for x in pressure]}), fitted(adjust=pressure))
    codes = [f"{k % 17:03}" for k in ROW]
    assert fields(fitted(adjust={"day_center": codes}))["adjust"] == ["day_center (17 categories)"]
    with pytest.raises(ValueError, match="leading zeros are read as codes"):
        fitted(adjust={"x": [f"{k // 4:03}" for k in ROW]})


def test_a_missing_date_is_missing():
    dates = np.where(ROW == 5, np.datetime64("NaT"), DAY)
    ages = np.where(ROW == 5, np.nan, AGE)
    for column in dates, dates.tolist():
        assert_alike(*(fitted(adjust={"x": one}, missing="drop") for one in (column, ages)))


@pytest.mark.parametrize(
    ("cells", "levels"),
    [
        ([f"{k % 17 + 1:03}" for k in ROW], 17),
        ([f"{k % 17 + 1:02}" for k in ROW], 17),
        ([f"{k % 3 + 1}0 mg" for k in ROW], 3),
        ([f"{8000 + k % 17 * 10}/3" for k in ROW], 17),
        ([f"{2100 + k % 17}A" for k in ROW], 17),
        ([f"{2000 + k % 14}Q{k % 3 + 1}" for k in ROW], 42),
        ([f"2024-01-0{k % 8 + 1}" for k in ROW], 8),
        ([f"Site {k % 17}" for k in ROW], 17),
        ([f"{k % 5}{'abc'[k % 3]}" for k in ROW], 15),
        (pl.Series([str(k % 17) for k in ROW], dtype=pl.Categorical), 17),
    ],
)
def test_codes_are_categories(cells, levels):
    assert fields(fitted(adjust={"site": cells}))["adjust"] == [f"site ({levels} categories)"]


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        (ROW % 41, [95, 97, 98, 99]),
        (ROW % 41, [88]),
        (AGE, [99]),
        (AGE, [888, 999]),
        (AGE * 3, [990, 995, 998]),
        (AGE / 3.1, [99.9]),
        ((AGE / 10).astype(np.float32), [99.9]),
        (ROW % 5, [9]),
        (ROW % 2 + 1, [7, 9]),
        (ROW % 41, [-9, -8]),
        (AGE, [-1]),
        (np.cos(ROW), [-99, 99]),
        (1980 + AGE, [9999]),
    ],
)
@pytest.mark.parametrize("every", [3, 25])
def test_codes_for_unknown_are_named(values, codes, every):
    values = np.where(ROW % every, values, np.resize(codes, N * 2)[ROW // every].astype("f4"))
    named = ", ".join(map(str, codes))
    with pytest.warns(WARNING, match=rf"\(column 'x'\) holds {named} in {N // every} rows"):
        fitted(adjust={"x": values})


SOUND = {
    "skewed": lambda rng, n: rng.lognormal(rng.uniform(0, 4), rng.uniform(0.3, 1.5), n),
    "counts": lambda rng, n: rng.negative_binomial(1, rng.uniform(0.03, 0.6), n),
    "bimodal": lambda rng, n: rng.normal(rng.choice([20, rng.uniform(40, 110)], n), 4),
    "ages": lambda rng, n: rng.normal(rng.uniform(55, 85), 10, n).clip(18, 104),
    "oxygen": lambda rng, n: 99.4 - rng.exponential(rng.uniform(1, 6), n),
    "percent": lambda rng, n: 100 * rng.beta(*rng.uniform(0.2, 3, 2), n),
    "scores": lambda rng, n: rng.binomial(9, rng.uniform(0.1, 0.9), n),
    "changes": lambda rng, n: rng.normal(rng.uniform(0, 9), rng.uniform(1, 5), n),
    "doses": lambda rng, n: rng.choice(rng.choice([1, 2, 11, 12.5]) * 2 ** np.arange(4), n),
    "settings": lambda rng, n: rng.choice([*rng.choice(range(20, 70, 5), 3), 95], n),
    "thirds": lambda rng, n: rng.integers(4, size=n) * 33,
}


@pytest.mark.parametrize("kind", SOUND)
def test_measurements_are_not_taken_for_codes(kind, rng, effort):
    """Each has a chance of under 1 in 1,000."""
    alarms = [
        found
        for _ in range(300 * effort)
        for values in [SOUND[kind](rng, rng.choice([30, 100, 500, 3000]))]
        if (found := stand_ins(np.round(values * 1.0, rng.choice([0, 0, 1, 2]))))
    ]
    assert len(alarms) <= 2 + effort, alarms


@pytest.mark.parametrize("other", ["CLINIC 3", "Clinic 3 ", "clinic  3", "Clinic\xa03"])
@pytest.mark.parametrize(
    ("argument", "several"),
    [("cluster", "clusters"), ("strata", "strata"), ("adjust", "categories")],
)
def test_labels_that_are_spelt_in_two_ways(argument, several, other):
    labels = [other if k % 80 == 3 else f"Clinic {k % 40}" for k in ROW]
    with pytest.warns(WARNING, match=f"'Clinic 3'.* kept as separate {several}.*case and spaces"):
        fitted(**{argument: labels}, group=ROW // 80 % 2)


def test_a_code_with_and_without_its_zeros():
    with pytest.warns(WARNING, match="'007', '7'"):
        fitted(strata=["007", "7", "008"] * 200)


class TestCrossedClusters:
    FRAME = pd.DataFrame({"stratum": ROW // 10, "psu": ROW // 5 % 2})

    @pytest.mark.parametrize(
        "cluster",
        [["stratum", "psu"], FRAME, FRAME.to_numpy(), [FRAME.stratum, FRAME.psu.astype(str)]],
        ids=["names", "frame", "matrix", "columns"],
    )
    def test_they_are_the_combinations(self, cluster):
        crossed, named = (fitted(cluster=one, data=self.FRAME) for one in (cluster, ROW // 5))
        assert crossed.sample(bs.rmst(99), 50, rng=1) == named.sample(bs.rmst(99), 50, rng=1)

    def test_too_few_clusters_point_to_it(self):
        with pytest.warns(WARNING, match="Few clusters: 2.*give both columns as cluster="):
            fitted(cluster="psu", data=self.FRAME)
        with pytest.raises(ValueError, match=r"only one cluster.*give both columns as cluster="):
            fitted(cluster=ARM)

    @pytest.mark.parametrize("wrap", [list, pd.Index])
    def test_a_list_of_labels_is_still_one_column(self, wrap):
        labels = wrap([f"pair {k // 2}" for k in ROW])
        assert fields(fitted(cluster=labels, data=self.FRAME, group=ROW % 2))["clusters"] == 300


LONG = [None, *(202400000000000000 + k // 2 for k in range(1, N))]
LONG_IDS = {
    "list": LONG,
    "list with NaN": [np.nan, *LONG[1:]],
    "20 digits": [None, *(k + 10**19 for k in LONG[1:])],
    "pandas": pd.Series(LONG, dtype="Int64"),
    "pandas objects": pd.Series(LONG, dtype=object),
    "pandas arrow": pd.Series(LONG, dtype="int64[pyarrow]"),
    "polars": pl.Series(LONG),
    "polars unsigned": pl.Series(LONG, dtype=pl.UInt64),
    "arrow": pa.array(LONG),
    "arrow chunks": pa.chunked_array([LONG[:9], LONG[9:]]),
}


@pytest.mark.parametrize("way", LONG_IDS)
def test_long_whole_numbers_with_a_gap_stay_exact(way):
    options = {"missing": "drop", "group": ROW % 2}
    assert fields(fitted(cluster=LONG_IDS[way], **options))["clusters"] == 299
    assert fields(fitted(strata=LONG_IDS[way], **options))["strata"] == 300


def test_long_numbers_that_are_floats_already_draw_a_warning():
    with pytest.warns(WARNING, match="lost their last digits"):
        fitted(cluster=np.array(LONG[1:2] + LONG[1:], float) + ROW * 64)


def test_a_polars_categorical_in_an_arrow_table_states_no_order():
    for first, second in ("new", "control"), ("control", "new"):
        frame = pl.DataFrame({"t": [1, 2, 3, 4], "arm": [first, second, None, first]})
        table = frame.with_columns(pl.col("arm").cast(pl.Categorical)).to_arrow()
        arms = bs.fit_groups("t", [1, 0, 1, 1], "arm", data=table, missing="drop")
        assert (list(arms), arms[first].n) == (["control", "new"], 2)


@pytest.mark.parametrize("wrap", [list, tuple, pl.Series, pd.Series, pa.array])
@pytest.mark.parametrize("argument", ["group", "strata", "cluster", "id"])
def test_one_long_label_takes_only_its_own_memory(argument, wrap):
    labels = [f"{k % 40 if argument != 'id' else k}." for k in range(10_000)]
    columns = {"group": np.arange(10_000) // 40 % 2, argument: wrap([*labels[1:], "w" * 5000])}
    data = {"patient_id": columns[argument]} if argument == "id" else None
    tracemalloc.start()
    try:
        bs.fit_groups(np.arange(1.0, 10_001), data=data, **columns)
        assert tracemalloc.get_traced_memory()[1] < 10e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", ["colon", "retinopathy", "rotterdam", "pbc"])
def test_the_public_data_draw_no_warning(name):
    frame = pd.DataFrame(bs.load_pbc()) if name == "pbc" else pd.read_csv(DATA / f"{name}.csv")
    time, event = ("months", "blind") if name == "retinopathy" else ("days", "died")
    design = {"cluster": "id"} if name == "retinopathy" else {}
    halves = frame.index // 2 % 2
    for one in frame.columns.difference([time, event]):
        arms = bs.fit_groups(time, event, halves, data=frame, adjust=one, **design)
        assert sum(model.n for model in arms.values()) == len(frame)
