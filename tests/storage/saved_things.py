"""Things of every kind that a file can hold, and facts about them that no release may change.

``python tests/storage/saved_things.py`` adds to the newest version's folder any file that it lacks,
with its facts. A file that is there never changes.
"""

import datetime as dt
import functools
import json
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from uuid import UUID

import numpy as np
import pandas as pd
from scipy import stats

import betastacy as bs

FOLDERS = [Path(__file__).parent / f"version{k}" for k in (1, 2)]
FOLDER = FOLDERS[-1]
TIMES = [0.5, 2, 5]

_i = np.arange(48)
DATA = {
    "time": 0.25 + (_i * 37 % 41) / 4,
    "event": _i % 4 > 0,
    "cause": np.array(["none", "relapse", "death", "relapse"])[_i % 4],
    "entry": (_i % 3 == 0) * 0.125,
    "count": 1 + _i % 3,
    "arm": np.array(["treated", "control"])[_i // 3 % 2],
    "stage": np.array(["I", "II", "III"])[_i // 5 % 3],
    "age": 40.0 + _i * 13 % 29,
    "weight": 1 + _i % 5 / 3,
    "family": _i // 2,
}
LABELS = [
    None, True, 7, 2**70, 2.5, np.inf, "é <b>\n\udc80", b"\xff", ("a", (1, None)), Decimal("1.10"),
    Fraction(1, 3), UUID(int=5), dt.date(2020, 2, 29), dt.time(9, 30), dt.timedelta(-1, 2, 3),
    dt.datetime(2021, 3, 4, 5, 6, 7, 8), dt.datetime(2021, 3, 4, tzinfo=dt.UTC), np.int16(3),
    np.float32(0.1), np.float64(4.5), np.str_("text"), np.False_, np.datetime64("2019-05"),
    np.timedelta64(90, "m"), pd.Interval(40, 60), pd.Timestamp("2018-01-02 03:04:05.000000006"),
    pd.Timedelta(1001, "ns"), pd.Period("2017Q3"),
]  # fmt: skip


def fit(**options):
    return bs.fit("time", "event", data=DATA, **options)


def arms(**options):
    return bs.fit_groups("time", "event", "arm", data=DATA, **options)


def appraisal():
    registry = {"start": [30], "stop": [40], "at_risk": [50], "survived": [20]}
    options = {"background": bs.Gompertz(shape=0.1, rate=0.001), "cured_after": 45}
    return bs.Extrapolation(external=registry, wanes_to="control", waning=(25, 35), **options)


def unsettled():
    return fit(prior=bs.Extrapolation()).sample([bs.mean(), bs.mean(discount=0.1)], 400, rng=1)


def risks(**options):
    return bs.fit_competing("time", "cause", data=DATA, censor_value="none", **options)


def cox(**options):
    """With every part of a formula, and a design."""
    return bs.fit_cox(
        "time", "event", ["arm", "age", "weight"], data=DATA, interactions=[("arm", "weight")],
        splines={"age": 3}, reference={"arm": "treated"}, strata="stage", entry="entry", **options,
    )  # fmt: skip


def patient():
    return cox().at({"arm": "control", "age": 50, "weight": 2, "stage": "II"})


def hazard_ratios():
    drawn = arms().sample({"hr": bs.hazard_ratio(), "rmst": bs.rmst(5)}, 40, rng=1)
    return drawn, drawn.difference("treated", "control"), drawn.summary(), arms().logrank()


def subgroups():
    by = {"stage": "stage", "youngest": DATA["age"] < 41}
    fitted = bs.fit_subgroups("time", "event", "arm", by=by, data=DATA, weights="weight")
    drawn = fitted.sample({"hr": bs.hazard_ratio(), "rmst": bs.rmst(5)}, 20, rng=1)
    return fitted, drawn, drawn.summary()


def coefficients():
    drawn = cox().coefficients(40, rng=1)
    return drawn, drawn.summary()


def history():
    return bs.fit([1, 2, 2, 3, 5, 8, 9, 12], [1, 1, 0, 1, 1, 0, 1, 0])


def means():
    return [
        bs.Exponential(median=7), bs.Exponential(rate=0.13), bs.Exponential(mean=7.7),
        bs.Weibull(shape=1.5, scale=6), bs.LogLogistic(shape=3, scale=5),
        bs.Gamma(shape=2, scale=3), bs.LogNormal(median=5, sigma=0.8),
        bs.Gompertz(shape=0.1, rate=0.05), bs.PiecewiseExponential([1, 4], [0.2, 0, 0.1]),
        bs.Discrete([1, 30, 3, 1], [0.1, 0.2, 0.3, 0.3999999]),
        bs.Blend(bs.Discrete([0], [1]), stats.expon(scale=8), discrete_share=0.1),
        stats.gamma(2, scale=3), stats.lomax(c=5, scale=20), stats.poisson(9),
        stats.rv_discrete(values=([1, 4, 20], [0.2, 0.3, 0.5])),
        stats.rv_discrete(name="own", values=([0, 9], [0.2, 0.8]))(loc=1), stats.expon,
    ]  # fmt: skip


def mixture():
    inner = bs.Mixture.from_hyperprior(
        lambda median: bs.BetaStacy(bs.Exponential(median=median), 5),
        median=stats.lognorm(0.5, scale=6),
        points=3,
        weigh_by="mean",
    )
    other = bs.BetaStacy(bs.Weibull(shape=1.5, scale=7), 5)
    return bs.Mixture([inner, other], [0.3, 0.7], weigh_by="mean")


def joint():
    wanted = {"rmst": bs.rmst([1, 8, 20]), "median": bs.median(), "wins": bs.wins(5)}
    return arms(entry="entry").sample(wanted, 40, rng=1)


def trial():
    return bs.Trial(
        {"control": 20, "treated": 24},
        accrual=stats.uniform(0, 6),
        looks=[bs.Look(time=9, success=0.99, futility=0.2), bs.Look(events=30, success=0.9)],
        summary=bs.rmst(6),
        margin=-0.25,
        prior={"control": history(), "treated": 2},
        dropout=bs.Exponential(median=60),
        draws=200,
    )


def single_arm():
    look = bs.Look(time=12, success=0.9)
    return bs.Trial({1: 9}, accrual=3, looks=[look], summary=bs.rmst(6), goal=3.5, draws=100)


def three_arms():
    first = bs.Look(events=20, not_before=4, keep=1, futility=0.2, summary=bs.rmst(2), margin=0.01)
    return bs.Trial(
        {"control": 30, "low": 20, "high": 20},
        accrual=6,
        looks=[first, bs.Look(events=50, success=0.9)],
        summary=bs.hazard_ratio(),
        strata={"early": 3, "late": 2},
        draws=100,
    )


def spending():
    truth = bs.Exponential(median=6)
    return three_arms().find_threshold(truth, 0.4, 100, spending=[0.2, 0.4], binding=False, rng=1)


def functionals():
    return [
        bs.survival([1, 2], given=0.5), bs.rmst(5, start=1, discount=0.035), bs.time_lost(5, "a"),
        bs.average_hazard(np.float32(5), given=1), bs.incidence(np.arange(1, 7), np.int64(2)),
        bs.median(), bs.quantile(q=0.25), bs.mean(), bs.variance(), bs.moment(range(1, 3)),
        bs.residual_life(2), bs.wins(5), bs.hazard_ratio(until=[3, 4], cause="a"),
        bs.mean_count([1, 2]),
    ]  # fmt: skip


def recurrent():
    rows = {name: DATA[name][_i // 3] for name in ("arm", "weight")} | {"id": _i // 3}
    again, time = _i % 3 < 2, 1 + _i % 3 * 2 + _i / 16
    more = {"terminal": _i % 9 == 2, "cost": again * DATA["age"], "weights": "weight"}
    return bs.fit_recurrent(time, again, "arm", id="id", data=rows, **more)


def starred():
    """Draws and their contrast, with every reason for a star and some rows that have none."""
    time = np.r_[2, 2.2, 3 + np.arange(1, 59) / 6]
    entry = np.r_[1, 1.5, 2.8 + np.arange(58) % 9 / 50]
    late, event = bs.fit(time, np.arange(60) < 50, entry=entry), np.arange(60) % 7 > 0
    groups = bs.Groups({"late": late, "plain": bs.fit(np.arange(1, 61) / 3, event)})
    given = {"given": 3.1}
    wanted = [bs.survival([0.5, 2.5, 8, 15]), bs.survival([3.2, 8], **given), bs.wins(8)]
    drawn = groups.sample([*wanted, bs.quantile([0.5, 0.8], **given)], 40, rng=1)
    return drawn, drawn.difference("late", "plain")


MAKERS = {
    "means": means,
    "life-table": lambda: bs.BetaStacy(
        bs.life_table({"age": ["60-79", "80+"], "mx": [0.02, 0.12]}, age=[64, 78], unit="months")
    ),
    "functionals": functionals,
    "table": lambda: bs.fit([1, 2, 3]).sample(bs.median(), 50, rng=1).summary().table(),
    "labels": lambda: dict.fromkeys(LABELS, 0),
    "prior": lambda: bs.BetaStacy(bs.Weibull(shape=1.5, scale=6), bs.Steps([3], [20, 1])),
    "posterior": lambda: bs.fit(
        np.array([1, 2, 2, 4, "NaT", 9], "m8[D]"), list("ddadda"), event_value="d", missing="drop"
    ),
    "late-entry": lambda: bs.fit([3, 4, 6, 9], [1, 0, 1, 0], entry=[1, 1, 5, 2], counts=[2] * 4),
    "borrowing": lambda: fit(prior=history()),
    "mixture": lambda: fit(prior=mixture()),
    "robust-prior": lambda: bs.Mixture.robust(history()),
    "robust": lambda: fit(prior=bs.Mixture.robust(history(), 0.3)),
    "competing": lambda: risks(shares={"relapse": 0.6, "death": 0.3, 9: 0.1}),
    "lo": lambda: bs.lo("time", "event", data=DATA, counts="count"),
    "rubin": lambda: bs.rubin([-4, 1, 1 + 1e-12, 9, 9]),
    "groups": arms,
    "weighted": lambda: fit(weights="weight", cluster="family", entry="entry"),
    "strata": lambda: risks(group="arm", strata="stage", counts="count"),
    "adjusted": lambda: arms(adjust=["age", "stage"], target="treated"),
    "matched": lambda: fit(adjust="age", target={"age": float(np.mean(DATA["age"])) + 0.1}),
    "extrapolation": lambda: bs.Extrapolation(hazard="falling", background=stats.gamma(9, scale=9)),
    "extrapolated": lambda: arms(prior=appraisal(), weights="weight"),
    "extrapolated-draws": unsettled,
    "intervals": lambda: bs.fit([0, 1, 2, 2, 3], upper=[2, 4, 2, None, 9], entry=[0, 1, 0, 1, 0]),
    "recurrent": recurrent,
    "cox": lambda: cox(cluster="family"),
    "cox-patient": lambda: patient().with_precision(3),
    "cox-groups": lambda: cox(counts="count").compare("arm"),
    "cox-check": lambda: cox().check(),
    "coefficients": coefficients,
    "hazard-ratios": hazard_ratios,
    "subgroups": subgroups,
    "tipping-point": lambda: bs.tipping_point(arms(), bs.rmst(5), group="control", size=40, rng=1),
    "balance": lambda: arms(adjust=["age", "stage"]).balance(),
    "draws": lambda: fit(prior=history()).sample([bs.mean(), bs.survival([0.3, 4])], 40, rng=1),
    "stars": starred,
    "group-draws": joint,
    "contrast": lambda: joint().difference("treated", "control"),
    "summary": lambda: joint().summary(contrast="both", margin={"rmst": 0.5}, level=0.9),
    "curve": lambda: fit().curve([0.3, 4, 20], 40, rng=1),
    "trial": trial,
    "study": lambda: trial().simulate(bs.Exponential(median=6), 40, rng=1),
    "threshold-search": lambda: single_arm().find_threshold(stats.expon(0, 5), 0.25, 60, rng=1),
    "spending": spending,
    "effect": lambda: bs.Effect(hazard_ratio=0.7, delay=3),
    "rebuilt": lambda: bs.reconstruct([0, 6, 12], [1, 0.8, 0.6], {0: 20, 6: 14}),
    "size-search": lambda: single_arm().find_size(bs.Exponential(median=6), 0.6, 40, rng=1),
}  # fmt: skip


@functools.cache
def made(name):
    return MAKERS[name]()


def facts(thing):
    """Closed forms and stored figures, but no new draw and no wording that a release could mend."""

    def named(*names):
        return {name: facts(getattr(thing, name)) for name in names}

    if isinstance(thing, bs.Cox):
        return named("n", "events") | {"fit": facts(thing.check().overall)}
    if isinstance(thing, bs.Draws):
        stars = [row.prior_tail for row in thing.summary().rows]
        return {name: facts(values[[0, -1]]) for name, values in thing.items()} | {"stars": stars}
    if isinstance(thing, bs.Subgroups | bs.SubgroupDraws):
        return named("overall") | {"subgroups": facts(dict(thing))}
    if isinstance(thing, Mapping):
        return [
            [type(key).__name__.rstrip("_"), str(key), facts(one)] for key, one in thing.items()
        ]
    if isinstance(thing, list | tuple):
        return [*map(facts, thing)]
    if isinstance(thing, np.ndarray):
        return thing.tolist()
    if hasattr(thing, "risk_table"):
        own = named("n", "events", "last_time") | {"table": facts(thing.risk_table(TIMES)[:5])}
        if type(thing).__name__ == "RobustMixture":  # the rule for its weights may be improved
            return own | {"informative": facts(thing.components[0])}
        if hasattr(thing, "estimate"):
            return own | {"count": facts(thing.estimate(TIMES))}
        if hasattr(thing, "splice") or hasattr(thing, "_rows"):  # and so may the smooth hazard
            return own | named("prior")
        causes = {str(c): facts(thing.incidence(TIMES, c)) for c in getattr(thing, "causes", ())}
        return own | {"sf": facts(thing.sf(TIMES)), "incidence": causes}
    if isinstance(thing, bs.SubgroupSummary):
        return named("level", "size", "rows")
    if hasattr(thing, "_parts") or hasattr(thing, "logcdf"):
        return facts(bs.BetaStacy(thing).sf(TIMES))
    fields = {
        "Functional": "name",
        "Table": "columns notes key",
        "Extrapolation": "hazard background cured_after external wanes_to waning",
        "Summary": "level interval size notes",
        "Curve": "times mean lower simultaneous_upper level last_time prior_tail notes",
        "TippingPoint": "theta group margin lost followed horizon summaries events",
        "Effect": "hazard_ratio delay",
        "Look": "time events success futility predictive imputations",
        "Trial": "arms accrual looks summary margin goal better prior dropout draws",
        "Study": "trial trials power size events duration stops unreached",
        "ThresholdSearch": "threshold mcse level study",
        "SizeSearch": "size sizes powers study",
    }.get(type(thing).__name__)
    if isinstance(thing, bs.Study) and thing.trial.strata:
        own = [repr(look) for look in thing.trial.looks]
        return named(*fields.split(), "arm_power", "dropped") | {"looks": own}
    if getattr(thing, "spending", None):
        return named(*fields.split(), "trial", "spending", "thresholds", "mcses", "binding")
    if isinstance(thing, bs.Summary):
        return named(*fields.split()) | {"rows": [facts(row[:18]) for row in thing.rows]}
    return named(*fields.split()) if fields else thing


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    record = FOLDER / "facts.json"
    known = json.loads(record.read_text()) if record.exists() else {}
    for name in MAKERS.keys() - known.keys():
        bs.save(made(name), FOLDER / f"{name}.betastacy")
        known[name] = facts(made(name))
    lines = (f"{json.dumps(name)}: {json.dumps(known[name])}" for name in sorted(known))
    record.write_text("{\n" + ",\n".join(lines) + "\n}\n")
