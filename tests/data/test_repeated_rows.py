"""Rows that are not one for each subject: each kind gets its own remedy, and that remedy works."""

import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from reference.montecarlo import assert_mean

import betastacy as bs

WARNING = bs.BetaStacyWarning


def said(*arguments, fit=bs.fit, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit(*arguments, **options)
    return " ".join(str(one.message) for one in caught)


def infections(rng, n=80, pause=0):
    """An interval up to each event, and then one up to day 300."""
    rows = []
    for patient in range(n):
        start, rate = 0, rng.gamma(2) / 400
        while (stop := start + np.ceil(rng.exponential(1 / rate))) < 290:
            rows.append((patient, start, stop, 1))
            start = stop + pause
        rows.append((patient, start, 300, 0))
    return pd.DataFrame(rows, columns=["who", "start", "stop", "ill"])


def readings(rng, n=200, step=lambda: 24.0):
    """Drives of many ages, each read 20 times or until it fails."""
    rows = []
    for drive in range(n):
        hours = rng.uniform(1, 1200)
        failure = hours + rng.exponential(1500)
        for _ in range(20):
            before, hours = hours, hours + step()
            rows.append((f"D{drive}", before, hours, hours >= failure))
            if hours >= failure:
                break
    return pd.DataFrame(rows, columns=["drive", "before", "hours", "failed"])


def trial(rng, n=200):
    life = rng.exponential(20, n).round(1) + 0.1
    frame = {"time": np.minimum(life, 30), "died": life < 30, "arm": np.arange(n) % 2}
    return pd.DataFrame(frame | {"age": rng.normal(60, 9, n)})


class TestRecurrentEvents:
    @pytest.mark.parametrize("pause", [0, 1, 7])
    def test_intervals(self, pause, rng):
        rows = infections(rng, pause=pause).sample(frac=1, random_state=1)
        options = {"entry": "start", "data": rows}
        assert "recurrent" in said("stop", "ill", cluster="who", **options)
        with pytest.raises(ValueError, match="recurrent"):
            bs.fit("stop", "ill", id="who", **options)
        named = rows.rename(columns={"who": "Patient ID"})
        assert "recurrent" in said("stop", "ill", entry="start", data=named)
        assert "recurrent" in said("stop", "ill", entry="start", data=named, cluster=rows.who % 40)
        first = rows[rows.start == 0]
        model = bs.fit("stop", "ill", cluster="who", entry="start", data=first, prior=1e-9)
        assert model.sf(299) == pytest.approx(1 - first.ill.mean())

    @pytest.mark.parametrize("time", ["stop", "gap"])
    def test_a_row_for_each_event_and_one_for_the_end(self, time, rng):
        rows = infections(rng).eval("gap = stop - start")
        assert "recurrent" in said(time, "ill", cluster="who", data=rows)


class TestReadings:
    @pytest.mark.parametrize("even", [True, False])
    def test_a_cluster_does_not_silence_the_hint(self, even, rng):
        log = readings(rng, step=lambda: 24.0 if even else rng.uniform(1, 48))
        log = log.sample(frac=1, random_state=1)
        assert "Pass id='drive', with" in said("hours", "failed", cluster="drive", data=log)
        hint = said("hours", "failed", data=log.rename(columns={"drive": "Serial No"}))
        assert "Pass id='Serial No', with" in hint
        assert "cluster" not in hint
        with pytest.raises(ValueError, match="time of the reading before as entry="):
            bs.fit("hours", "failed", id="drive", data=log)

    @pytest.mark.parametrize("name", ["serial_number", "SN", "unit"])
    def test_nor_does_a_cluster_of_units(self, name, rng):
        log = readings(rng).rename(columns={"drive": name})
        rack = log[name].str[1:].astype(int) % 40
        assert f"Pass id={name!r}, with" in said("hours", "failed", cluster=rack, data=log)

    def test_with_no_failure_at_all(self, rng):
        assert "daily log" in said("hours", [0] * 40, cluster="drive", data=readings(rng)[:40])

    def test_both_remedies_find_the_truth(self, rng):
        log = readings(rng, 1000)
        units = log.groupby("drive").agg({"before": "min", "hours": "max", "failed": "max"})
        joined = bs.fit("hours", "failed", entry="before", id="drive", data=log)
        last = bs.fit("hours", "failed", entry="before", data=units)
        assert (joined.n, joined.sf(1000)) == (1000, pytest.approx(last.sf(1000)))
        draws = joined.sample({"s": bs.survival(1000, given=200)}, rng=rng)["s"]
        assert abs(draws.mean() - np.exp(-800 / 1500)) < 4 * draws.std()


class TestMatching:
    def matched(self, rng, name="patient_id"):
        frame = trial(rng, 300).rename_axis(name).reset_index()
        controls = frame[frame.arm == 0].iloc[rng.integers(40, size=150)]
        return pd.concat([one.assign(pair=range(150)) for one in (frame[frame.arm == 1], controls)])

    @pytest.mark.parametrize("name", ["id", "USUBJID", "subject_no", "pat", "member_id"])
    def test_controls_in_several_pairs(self, name, rng):
        options = {"fit": bs.fit_groups, "data": self.matched(rng, name)}
        assert f"Pass cluster={name!r}" in said("time", "died", "arm", cluster="pair", **options)
        assert said("time", "died", "arm", cluster=name, **options) == ""

    @pytest.mark.filterwarnings("ignore::betastacy.BetaStacyWarning")
    def test_the_remedy_gives_the_true_spread(self, rng, effort):
        def squared_error(cluster):
            arms = bs.fit_groups("time", "died", "arm", data=self.matched(rng), cluster=cluster)
            gain = arms.sample({"r": bs.rmst(25)}, 200, rng=rng).difference(1, 0)["r"]
            return gain.mean() ** 2 / gain.var()

        assert_mean([squared_error("patient_id") for _ in range(150 * effort)], 1, slack=0.15)
        assert np.mean([squared_error("pair") for _ in range(150 * effort)]) > 1.8

    def test_numbers_that_start_afresh_in_each_clinic(self, rng):
        frame = trial(rng, 400).assign(clinic=np.arange(400) // 10, id=np.arange(400) % 10)
        assert said("time", "died", cluster="clinic", data=frame) == ""


class TestImputations:
    def stacked(self, rng, name, first=1):
        frame = trial(rng)
        return pd.concat([frame.assign(**{name: k}) for k in range(first, 4)], ignore_index=True)

    @pytest.mark.parametrize(
        "name", [".imp", "_Imputation_", "Imputation_", "_mi_m", "imp", "imputation_number"]
    )
    @pytest.mark.parametrize("first", [0, 1])
    def test_by_the_name_of_their_column(self, name, first, rng):
        frame = self.stacked(rng, name, first).assign(clinic=lambda f: f.index % 50)
        frame.loc[::7, "time"] += frame[name]  # some outcomes were imputed too
        for data in frame, pl.from_pandas(frame).lazy():
            for design in {}, {"cluster": "clinic"}:
                assert "stacked imputations" in said("time", "died", data=data, **design)
        assert said("time", "died", data=frame[frame[name] == 2]) == ""

    def test_by_rows_that_all_repeat(self, rng):
        frame = self.stacked(rng, "set").sample(frac=1, random_state=1)
        for options in {"data": frame}, {"data": frame, "weights": "age"}:
            assert "3 times" in said("time", "died", "arm", fit=bs.fit_groups, **options)
        assert "3 times" in said(frame.time.to_numpy(), frame.died.to_numpy())
        once = frame[frame["set"] == 1]
        assert said("time", "died", counts=[3] * len(once), data=once) == ""

    @pytest.mark.parametrize("tied", ["time", "ceil(time)", "time.clip(upper=10)"])
    def test_a_drug_called_imp(self, tied, rng):
        frame = trial(rng).eval(f"time = {tied}").assign(IMP=lambda f: f.arm + 1)
        assert said("time", "died", data=frame) == ""


class TestChangesOfGroup:
    def switching(self, rng, n=3000):
        """The frail both die and switch sooner. The switch has no effect."""
        frail = rng.integers(2, size=n)
        death, switch = rng.exponential(np.where(frail, [[2.5], [1.25]], 10))
        end, both = np.minimum(death, 6), pd.DataFrame({"who": range(n), "frail": frail})
        before = both.assign(start=0.0, stop=np.minimum(switch, end), drug=0)
        after = both.assign(start=switch, stop=end, drug=1, died=death < 6)[switch < end]
        return pd.concat([before.assign(died=(death < 6) & (switch > end)), after])

    def test_adjust_is_refused_and_strata_are_right(self, rng):
        rows = self.switching(rng)
        options = {"entry": "start", "data": rows}
        with pytest.raises(ValueError, match=r"change group in .* as strata= instead"):
            bs.fit_groups("stop", "died", "drug", id="who", adjust="frail", **options)
        hint = said(
            "stop", "died", "drug", fit=bs.fit_groups, cluster="who", adjust="frail", **options
        )
        assert "as strata= instead" in hint
        named = {"entry": "start", "data": rows.rename(columns={"who": "id"}), "adjust": "frail"}
        hint = said("stop", "died", "drug", fit=bs.fit_groups, cluster=rows.who % 50, **named)
        assert "as strata= instead" in hint
        with pytest.warns(WARNING, match="change of group"):
            arms = bs.fit_groups("stop", "died", "drug", id="who", strata="frail", **options)
        assert [one.n for one in arms.values()] == rows.groupby("drug").size().tolist()
        gap = arms.sample({"s": bs.survival(4, given=0.5)}, 1000, rng=rng).difference(1, 0)["s"]
        assert abs(gap.mean()) < 4 * gap.std() < 0.15


class TestRecordsOnSeveralRows:
    def export(self, frame):
        frame = frame.rename_axis("record_id").reset_index()
        forms = [["record_id", "arm"], ["record_id", "age", "arm"], ["record_id", "time", "died"]]
        return pd.concat([frame[one] for one in forms]).sample(frac=1, random_state=1)

    def test_they_are_joined_under_id(self, rng):
        frame = trial(rng)
        rows = self.export(frame)
        for design in {}, {"adjust": "age"}:
            joined = bs.fit_groups("time", "died", "arm", data=rows, id="record_id", **design)
            plain = bs.fit_groups("time", "died", "arm", data=frame, **design)
            for label, model in plain.items():
                assert joined[label].n == model.n
                assert joined[label].sf([5, 20]) == pytest.approx(model.sf([5, 20]))
        summary = joined.sample(bs.rmst(9), 9).summary()
        assert "Joined: a subject's values on other rows (400 rows)" in str(summary)
        assert summary.to_dict()["dropped"] == 0

    def test_a_subject_with_no_outcome_is_still_missing(self, rng):
        rows = self.export(trial(rng)).query("record_id != 7 or time != time")
        with pytest.raises(ValueError, match="missing in 2 rows"):
            bs.fit_groups("time", "died", "arm", data=rows, id="record_id")
        model = bs.fit("time", "died", data=rows, id="record_id", missing="drop")
        assert (model.n, model.sample(bs.rmst(9), 9).summary().to_dict()["dropped"]) == (199, 2)

    def test_values_that_disagree(self, rng):
        rows = self.export(trial(rng))
        rows = pd.concat([rows, pd.DataFrame({"record_id": [3], "arm": [0]})])
        with pytest.raises(ValueError, match="on different rows, which do not agree, in 4 rows"):
            bs.fit_groups("time", "died", "arm", data=rows, id="record_id", missing="drop")

    def test_intervals_with_gaps_are_dropped_and_not_joined(self):
        rows = {"time": [2, 5, 3, 4], "entry": [0, 2, 0, 0], "id": [1, 1, 2, 3]}
        rows |= {"event": [None, 0, 1, 0], "weights": [1, None, 1, 1]}
        assert bs.fit(**rows, missing="drop").n == 2

    def test_a_blank_that_means_censored(self, rng):
        frame = trial(rng)
        rows = self.export(frame.assign(died=np.where(frame.died, "dead", None)))
        arms = bs.fit_groups("time", "died", "arm", data=rows, id="record_id", censor_value="")
        assert [(one.n, one.events) for one in arms.values()] == [
            (100, deaths) for deaths in frame.groupby("arm").died.sum()
        ]

    def test_with_no_id_the_warning_names_it(self, rng):
        rows = self.export(trial(rng))
        hint = pytest.warns(WARNING, match="on different rows. To join them, pass id='record_id'")
        with hint, pytest.raises(ValueError, match="is missing"):
            bs.fit_groups("time", "died", "arm", data=rows)


@pytest.mark.parametrize("size", [2, 3, 10, "varied"])
@pytest.mark.parametrize("shape", [0.7, 4])
@pytest.mark.parametrize("scale", [0.5, 1.5, 30])
def test_related_subjects_draw_no_warning(size, shape, scale, rng):
    """From rare events to common ones, with times that are exact or rounded, and any entry."""
    for trial_number in range(12):
        sizes = rng.integers(1, 6, 60) if size == "varied" else np.full(60, size)
        cluster = np.repeat(np.arange(60), sizes)
        life = scale * rng.weibull(shape, cluster.size) * rng.lognormal(0, 0.3, 60)[cluster]
        end = rng.uniform(0.2, 1, cluster.size) if trial_number % 2 else np.ones(cluster.size)
        time = np.minimum(life, end) * 36
        time = np.ceil(time) if trial_number % 3 else time
        entry = [None, np.floor(time * rng.random(time.size) * 0.99)][trial_number % 4 > 1]
        assert said(time, life < end, entry=entry, cluster=cluster) == ""
        assert said(time, life < end) == ""
