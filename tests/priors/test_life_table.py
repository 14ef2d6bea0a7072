"""Life tables: the expected survival, the published layouts, and what is refused."""

import math
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

import betastacy as bs

US_FILE = Path(__file__).parents[2] / "examples/data/us_2014.csv"
US = pd.read_csv(US_FILE)
ROWS = list(US.itertuples(index=False))
PEOPLE = {"age": [41, 63.5, 70.25, 88], "sex": ["male", "female", "female", "male"]}
TIMES = np.array([0.3, 1, 4.71, 10, 25, 40, 70])
STARTS = [0, 1, *range(5, 90, 5)]
BANDED = [US["male"][a:b].mean() for a, b in zip(STARTS, [*STARTS[1:], 95], strict=True)]

pytestmark = pytest.mark.filterwarnings("error")


def survival(table, times=TIMES):
    return bs.BetaStacy(table).sf(times)


def by_hand(age, sex, times=TIMES, starts=US["age"], rates=US):
    """Each person's time in each band, times its rate."""
    starts, curves = np.array(starts), []
    ends = np.r_[starts[1:], np.inf]
    for own_age, own_sex in zip(age, sex, strict=True):
        spent = np.minimum(own_age + times[:, None], ends) - np.maximum(own_age, starts)
        curves.append(np.exp(-spent.clip(0) @ np.array(rates[own_sex])))
    return np.mean(curves, axis=0)


def q(rate, years=1):
    return 1 - math.exp(-rate * years)


def written(folder, head, rows, foot="", encoding="utf-8"):
    path = folder / "table.txt"
    path.write_text("\n".join([head, *rows, foot]), encoding)
    return path


class TestExpectedSurvival:
    def test_two_people_by_hand(self):
        table = bs.life_table({"age": ["60-79", "80+"], "mx": [0.02, 0.12]}, age=[64, 78])
        at_five = (math.exp(-5 * 0.02) + math.exp(-2 * 0.02 - 3 * 0.12)) / 2
        at_ninety = (math.exp(-16 * 0.02 - 74 * 0.12) + math.exp(-2 * 0.02 - 88 * 0.12)) / 2
        assert survival(table, [0, 5, 90]) == pytest.approx([1, at_five, at_ninety], rel=1e-10)

    def test_a_cohort_with_fractional_ages(self):
        rng = np.random.default_rng(1)
        age, sex = rng.uniform(30, 95, 300), rng.choice(["male", "female"], 300)
        times = np.linspace(0, 100, 777)
        table = bs.life_table(US, age=age, sex=sex)
        assert survival(table, times) == pytest.approx(by_hand(age, sex, times), abs=1e-5)

    @pytest.mark.parametrize(
        ("age", "error"), [(0, 1e-12), (62, 1e-12), (62.3, 1e-4), (90.54, 5e-4)]
    )
    def test_one_person(self, age, error):
        times = np.linspace(0, 60, 2001)
        table = bs.life_table(US, age=age, sex="M")
        assert survival(table, times) == pytest.approx(by_hand([age], ["male"], times), abs=error)

    @pytest.mark.parametrize(("unit", "year"), [("days", 365.25), ("months", 12)])
    def test_units(self, unit, year):
        table = bs.life_table(US, **PEOPLE, unit=unit)
        assert table.unit == unit
        assert survival(table, TIMES * year) == pytest.approx(by_hand(**PEOPLE), abs=1e-5)

    def test_it_is_a_prior_mean_that_is_kept(self, tmp_path):
        table = bs.life_table(US_FILE, **PEOPLE, unit="months")
        words = "(death rates, ages 0 to 109) for 4 people aged 41 to 88, 50% male, in months"
        assert repr(table) == f"life table {words}"
        model = bs.BetaStacy(table, precision=5).update([10, 50, 90], [1, 0, 1])
        bs.save(table, tmp_path / "table")
        bs.save(model, tmp_path / "model")
        for copy in pickle.loads(pickle.dumps(table)), bs.load(tmp_path / "table"):
            assert (copy, copy.unit, repr(copy)) == (table, "months", repr(table))
        assert (bs.load(tmp_path / "model").sf(TIMES) == model.sf(TIMES)).all()

    def test_draws_centre_on_the_life_expectancy(self):
        table = bs.life_table({"age": ["60-79", "80+"], "mx": [0.02, 0.12]}, age=70)
        draws = bs.BetaStacy(table, precision=20).sample({"life": bs.mean()}, 4000, rng=1)["life"]
        expected = (1 - math.exp(-0.2)) / 0.02 + math.exp(-0.2) / 0.12
        assert draws.mean() == pytest.approx(expected, abs=4 * draws.std() / math.sqrt(4000))

    @pytest.mark.parametrize("container", [np.array, pd.Series, pl.Series])
    def test_columns_and_labels(self, container):
        age, sex = container([41.0, 63.5, 70.25, 88.0]), container(["M", "Women", "f", " MALE"])
        table = bs.life_table(pl.read_csv(US_FILE), age=age, sex=sex)
        assert table == bs.life_table(US, **PEOPLE)


def database(age, male, female):
    return f"  2014 {age:>8}{'+' * (age == 109)}   {female}   {male}   {(male + female) / 2}"


LAYOUTS = {
    "database": (
        "Utopia, Death rates (period 1x1), \tLast modified: 1 May 2020;  v6 (2017)\n\n"
        "  Year   Age   Female   Male   Total",
        database,
    ),
    "semicolons": ("Age;Men;Women", lambda *row: ";".join(map(str, row)).replace(".", ",")),
    "long": ("sex,age,rate", lambda age, male, female: f"F,{age},{female}\nM,{age},{male}"),
    "side by side": (
        'Life tables, by age\n"Source: an office, 2020"\n,Females,,,,,Males,,\n'
        "age,mx,qx,lx,,age,mx,qx,lx",
        lambda age, male, female: f"{age},{female},{q(female)},9,,{age},{male},{q(male)},9",
    ),
    "two lines of header": (
        "Exact age\tMale\t\tFemale\t\n\tDeath probability\tLives\tDeath probability\tLives",
        lambda age, male, female: f"{age}\t{q(male)}\t99,000\t{q(female)}\t99,000",
    ),
    "suffixes": ("x,qx_f,qx_m", lambda age, male, female: f"{age},{q(female)},{q(male)}"),
    "said in the title": (
        "Probabilities of death\nage male female",
        lambda age, male, female: f"{age} {q(male)} {q(female)}",
    ),
}
MEN_ONLY = {
    "health statistics": (
        '"Table 2. Life table for males: Utopia, 2014",,\n'
        "Age (years),Probability of dying between ages x and x + 1,Number surviving to age x\n"
        ",qx,lx",
        lambda age, male, _: f'{age}–{age + 1},{q(male)},"99,000"',
    ),
    "actuarial": (
        "Life table functions\nMales\nYear,x,q(x),l(x),M(x)",
        lambda age, male, _: f"2014,{age},{q(male)},99000,{9000 - age}",
    ),
    "database": (
        "Utopia, Life tables (period 1x1), Males\n\nYear Age mx qx ax lx dx Lx Tx ex",
        lambda age, male, _: f"2014 {age} {male} {q(male)} 0.5 9 9 9 9 9",
    ),
}


class TestLayouts:
    @pytest.mark.parametrize("name", LAYOUTS)
    def test_both_sexes(self, name, tmp_path):
        head, line = LAYOUTS[name]
        path = written(tmp_path, head, [line(*row) for row in ROWS], "\nSource: an office, 2020")
        assert survival(bs.life_table(path, **PEOPLE)) == pytest.approx(by_hand(**PEOPLE), abs=1e-5)

    @pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252"])
    @pytest.mark.parametrize("name", MEN_ONLY)
    def test_a_title_names_the_sex(self, name, encoding, tmp_path):
        head, line = MEN_ONLY[name]
        path = written(tmp_path, head, [line(*row) for row in ROWS], encoding=encoding)
        table = bs.life_table(path, age=60)
        assert "100% male" in repr(table)
        assert survival(table) == pytest.approx(by_hand([60], ["male"]))
        with pytest.raises(ValueError, match=r"'female' at position 1.*It has 'male'"):
            bs.life_table(path, **PEOPLE)

    @pytest.mark.parametrize(
        "labels",
        [
            ["0", "1-4", *(f"{a}-{a + 4}" for a in STARTS[2:-1]), "85+"],
            ["Under 1 year", "1 to 4", *(f"{a} to {a + 4} years" for a in STARTS[2:-1]), "85 plus"],
            ["0–1", "1–5", *(f"{a}–{a + 5}" for a in STARTS[2:-1]), "85 and over"],
            [*STARTS[:-1], "85+"],
        ],
    )
    def test_bands(self, labels):
        expected = by_hand([0, 52], ["male"] * 2, starts=STARTS, rates={"male": BANDED})
        chances = list(map(q, BANDED, [1, 4, *[5] * 17]))
        for values in {"nMx": BANDED}, {"nqx": chances}:
            table = bs.life_table({"Age group": labels, **values}, age=[0, 52])
            assert survival(table) == pytest.approx(expected, abs=1e-4)

    @pytest.mark.parametrize(("name", "last"), [("mx", "."), ("mx", 0), ("qx", 1)])
    def test_the_last_known_rate_holds_on(self, name, last):
        known = US["male"][:100]
        values = [*(known if name == "mx" else map(q, known)), last]
        table = bs.life_table({"age": [*range(100), "100+"], name: values}, age=101)
        assert survival(table, 3) == pytest.approx(math.exp(-3 * known[99]))

    def test_years(self):
        both = pd.concat([US.assign(Year=2013, male=US["male"] * 1.1), US.assign(Year=2014)])
        table = bs.life_table(both, **PEOPLE, year=2014)
        assert "death rates of 2014" in repr(table)
        assert survival(table) == pytest.approx(by_hand(**PEOPLE), abs=1e-5)
        for year in None, 2015:
            with pytest.raises(ValueError, match=r"year=.*2013, 2014"):
                bs.life_table(both, **PEOPLE, year=year)
        with pytest.raises(ValueError, match=r"year=.*not given"):
            bs.life_table(US, **PEOPLE, year=2014)

    def test_codes_must_be_the_tables_own(self):
        long = US.melt("age", var_name="sex", value_name="mx")
        long["sex"] = long["sex"].map({"male": 1, "female": 2})
        table = bs.life_table(long, age=PEOPLE["age"], sex=[1.0, 2.0, 2.0, 1.0])
        assert survival(table) == pytest.approx(by_hand(**PEOPLE), abs=1e-5)
        with pytest.raises(ValueError, match="not in the life table"):
            bs.life_table(long, age=PEOPLE["age"], sex=[1, 0, 0, 1])

    def test_values_of_no_stated_kind(self):
        chances = US.assign(male=US["male"].map(q), female=US["female"].map(q))
        with pytest.warns(bs.BetaStacyWarning, match="read as rates.*kind='probabilities'"):
            bs.life_table(chances, **PEOPLE)
        table = bs.life_table(chances, **PEOPLE, kind="probabilities")
        assert "death probabilities" in repr(table)
        assert survival(table) == pytest.approx(by_hand(**PEOPLE), abs=1e-5)

    def test_high_values_in_bands_may_be_probabilities(self):
        with pytest.warns(bs.BetaStacyWarning, match="kind="):
            bs.life_table({"age": [80, 85, 90, 95, 100], "men": [0.2, 0.3, 0.5, 0.7, 0.9]}, age=80)


LIVING = np.exp(-US["male"].cumsum())


class TestRefusals:
    @pytest.mark.parametrize("name", ["mx", "qx", "male"])
    @pytest.mark.parametrize(
        ("values", "scale"),
        [
            (US["male"] * 100, "in percent"),
            (US["male"] * 1000, "per 1,000"),
            (US["male"] * 1e5, "per 100,000"),
            (US["male"] / 365.25, "daily"),
            (LIVING, "survivors or counts"),
            (LIVING * 1e5, "survivors or counts"),
            (LIVING * US["male"] * 1e5, "survivors or counts"),
            (np.exp(-US["male"]), "survivors or counts"),
        ],
    )
    def test_scales(self, name, values, scale):
        with pytest.raises(ValueError, match=f"may be {scale}. Give deaths per person per year"):
            bs.life_table({"age": US["age"], name: values}, age=60)

    @pytest.mark.parametrize(
        ("rates", "words"),
        [
            (US.drop(50), "gap or a repeat after age 49"),
            (US.drop(2), "gap or a repeat after age 1"),
            (pd.concat([US, US]), "gap or a repeat after age 0"),
            (US[:86], "last one such as 85\\+"),
            (US.assign(male=US["male"].mask(US["age"] == 70)), "at age 70"),
            (US.assign(male=US["male"].mask(US["age"] == 104, 999)), "at age 104"),
            (US.rename(columns={"age": "alter"}), "column named age"),
            (US.set_axis(["age", "mx", "mx.1"], axis=1), "one of values for each sex"),
            (US.set_axis(["age", "lx", "ex"], axis=1), "one of values for each sex"),
            ({"age": ["0-39", "50-79", "80+"], "mx_m": [0.001, 0.02, 0.1]}, "gap"),
            ({"age": ["0-79", "80+"], "qx_m": [0.5, 1]}, r"\[0, 1\) at age 80"),
            (US.assign(age="old"), "in whole years"),
            ([0.1, 0.2], "no columns"),
        ],
    )
    def test_tables(self, rates, words):
        with pytest.raises(ValueError, match=words):
            bs.life_table(rates, age=60, sex="male")

    def test_rates_that_are_said_to_be_probabilities(self):
        rates = {"age": US["age"], "male": US["male"] * 1.2}
        with pytest.raises(ValueError, match=r"\[0, 1\) at age 108"):
            bs.life_table(rates, age=60, kind="probabilities")

    @pytest.mark.parametrize(
        "content", [b"", b"PK\x03\x04\0\nx\n1", "age,mx\n0,1".encode("utf-16")]
    )
    def test_files_that_are_not_text(self, content, tmp_path):
        (tmp_path / "table").write_bytes(content)
        with pytest.raises(ValueError, match="not UTF-8 text with a column named age"):
            bs.life_table(tmp_path / "table", age=60)

    def test_a_row_that_lacks_a_cell(self, tmp_path):
        rows = [f"{age} {male if age != 7 else ''} {female}" for age, male, female in ROWS]
        with pytest.raises(ValueError, match=r"the row \['7'.*does not fit the header"):
            bs.life_table(written(tmp_path, "age male female", rows), **PEOPLE)

    @pytest.mark.parametrize(
        ("given", "words"),
        [
            ({"sex": None}, "Pass sex="),
            ({"sex": [1, 2, 2, 1]}, "Write codes as words"),
            ({"sex": ["m", None, "f", "f"]}, "sex is missing.*position 1"),
            ({"sex": ["m", "f"]}, "got 4 and 2"),
            ({"age": [50, np.nan, 60, 70]}, "age is missing.*position 1"),
            ({"age": [50, -1, 60, 70]}, "outside the life table.*-1 at position 1"),
            ({"age": [50, 111, 60, 70]}, "outside the life table.*111 at position 1"),
            ({"age": [18262, 20000, 25000, 30000]}, "0 to 109, in years and not days"),
            ({"age": [], "sex": []}, "got 0 and 0"),
            ({"unit": "year"}, "unit must be one of"),
            ({"kind": "qx"}, "kind must be"),
        ],
    )
    def test_people(self, given, words):
        with pytest.raises(ValueError, match=words):
            bs.life_table(US, **PEOPLE | given)


def test_a_title_does_not_say_which_column_is_which_sex(tmp_path):
    rows = "age,mx,mx\n60-79,0.01,0.02\n80+,0.1,0.12\n"
    (path := tmp_path / "rates.csv").write_text(f"Rates for males and females,,\n,F,M\n{rows}")
    assert bs.life_table(path, age=61, sex="f").rates[0] == pytest.approx(0.01)
    path.write_text(f"Rates for males and females,,\n{rows}")
    with pytest.raises(ValueError, match="one of values for each sex"):
        bs.life_table(path, age=61, sex="f")


@pytest.mark.parametrize(
    "ages",
    [
        ("<1 year", "1-79 years", "80+ years"),
        ("Y_LT1", "Y1-79", "Y_GE80"),
        ("Less than 1 year", "1 to 79", "80 years or over"),
    ],
)
def test_the_ages_of_international_offices(ages):
    frame = pd.DataFrame(
        {"TIME_PERIOD": 2020, "OBS_VALUE": [0.004, 0.01, 0.12]}, pd.Index(ages, name="age")
    )
    rates = bs.life_table(frame, age=79, kind="rates").rates
    assert rates[[0, -1]] == pytest.approx([0.01, 0.12])
