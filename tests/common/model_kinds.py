"""Every kind of model. Each check in this folder runs on each of them.

A new model joins with one line in `KINDS`. If a check has no meaning for it, the line says so under
`refuses`, and the check is then that the refusal has those words.
"""

# ruff: noqa: E501  (a kind takes one line)

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pytest
from reference.cases import fading
from scipy import stats

import betastacy as bs

N, HORIZON, TIMES = 120, 4, [1, 2.5, 4]
SUMMARIES = {"rmst": bs.rmst(HORIZON), "alive": bs.survival(TIMES), "early": bs.quantile(0.25)}
REFUSABLE = {
    "sample_atoms", "predict", "curve", "sf", "moments", "risk_table", "update", "prior", "save",
    "exact", "bootstrap", "grid", "population", "wins", "balance", "report", "plot.survival",
    "plot.incidence", "plot.prior", "plot.sensitivity", "plot.rmst_difference",
}  # fmt: skip


@dataclass(frozen=True)
class Kind:
    """A way to make a model, or `Groups` of them, and what is expected of it.

    Attributes
    ----------
    make
        Takes no arguments. The model's times should be on the scale of `TIMES`.
    seen
        Its subjects and its events, over all groups. By default, those of `DATA`.
    refuses
        For some of `REFUSABLE`, a pattern that the error must match.
    approximate
        Whether the closed forms may differ from the mean of the draws by the order of 1 / n.
    summaries
        What to draw, if not `SUMMARIES`. The first must be a single number.
    study_ends
        Where the risk table ends, if it has more subjects than those whose `last_time` counts.
    """

    make: Callable
    seen: tuple[float, float] | None = None
    refuses: Mapping[str, str] = field(default_factory=dict)
    approximate: bool = False
    summaries: Mapping[str, bs.Functional] = field(default_factory=SUMMARIES.copy)
    study_ends: float | None = None

    def __post_init__(self):
        assert self.refuses.keys() <= REFUSABLE

    def trying(self, use):
        """A block that must either pass or, if this kind refuses that use, end in the refusal."""
        assert use in REFUSABLE
        if use not in self.refuses:
            return contextlib.nullcontext()
        error = {"update": (AttributeError, TypeError), "prior": AttributeError, "save": TypeError}
        return pytest.raises(error.get(use, ValueError), match=self.refuses[use])


def members(thing):
    """A model or its draws by group, where those of a single model have the label None."""
    return dict(thing) if isinstance(thing, bs.Groups | bs.GroupDraws) else {None: thing}


def _study():
    """Tied and censored times, which depend on every column of the design."""
    rng, row = np.random.default_rng(20), np.arange(N)
    age, stage = rng.normal(size=N), row // 2 % 3
    arm = np.where(age + 2 * rng.normal(size=N) > 0, "new", "old")
    life = rng.weibull(1.2, N) * 6 * np.exp(0.3 * (arm == "new") - 0.3 * age - 0.2 * stage)
    end = rng.uniform(2, 16, N)
    time = np.ceil(np.minimum(life, end) * 16) / 16
    event = (life <= end) | (time == time.max())  # so that the data alone determine the mean
    columns = {
        "time": time,
        "event": event,
        "cause": event * (1 + row % 2),
        "outcome": np.where(event, np.where(row % 2, "relapse", "death"), "none"),
        "entry": time * (row % 4 == 0) / 2,
        "count": 1 + row % 3,
        "weight": 0.5 + time / 4,
        "family": row // 2,
        "house": row % 100,  # enough in each arm that no draw is widened
        "arm": arm,
        "age": age,
        "stage": stage,
    }
    for values in columns.values():
        values.flags.writeable = False
    return columns


DATA = _study()
SEEN = N, DATA["event"].sum()
COUNTED = DATA["count"].sum(), DATA["count"] @ DATA["event"]
WEIBULL = bs.Weibull(shape=1.3, scale=6)
BLEND = bs.Blend(bs.Discrete([0, 2.5], [0.3, 0.7]), WEIBULL, discrete_share=0.2)
STEPS = bs.Steps([2], [20, 3])
SHARES = {"relapse": 0.6, "death": 0.3, 9: 0.1}


def fit(**options):
    return bs.fit("time", "event", data=DATA, **options)


def arms(**options):
    return bs.fit_groups("time", "event", "arm", data=DATA, **options)


def risks(cause="cause", **options):
    return bs.fit_competing("time", cause, data=DATA, **options)


def inspected(**options):
    """Most events are found at a visit, on one of three schedules. The last is seen as it comes."""
    time, event, offset = DATA["time"], DATA["event"], DATA["stage"] / 2
    found = np.minimum(np.ceil((time - offset) / 1.5) * 1.5 + offset, time.max())
    hidden = event & (DATA["count"] + DATA["family"] % 2 > 1) & (found < time.max())
    lower = np.where(hidden, np.maximum(found - 1.5, DATA["entry"]), time)
    upper = np.where(hidden, found, np.where(event, time, np.inf))
    make = bs.fit_groups if "group" in options else bs.fit
    return make(lower, upper=upper, data=DATA, **options)


def cox(**options):
    return bs.fit_cox("time", "event", ["arm", "age"], data=DATA, **options)


def patients():
    frame = pd.DataFrame({"arm": ["new", "old"], "age": [-0.5, 0.5], "stage": [0, 2]}, ["Al", "Bo"])
    return cox(strata="stage").at(frame)


def counted(*group, **options):
    """Each subject has up to two events before its time, which may be that of its death."""
    who = np.r_[np.arange(N), np.repeat(np.arange(N), DATA["count"] - 1)]
    rows, again = {name: values[who] for name, values in DATA.items()}, np.arange(who.size) >= N
    time = rows["time"] / (1 + again * (1 + np.arange(who.size) % 2))
    rows |= {"id": who, "died": rows["event"] & ~again, "cost": again * rows["weight"]}
    return bs.fit_recurrent(time, again, *group, id="id", terminal="died", data=rows, **options)


def with_cause(cause):
    return SUMMARIES | {"had": bs.incidence(HORIZON, cause)}


def stated(precision=8, mean=WEIBULL):
    return bs.BetaStacy(mean, precision)


def history():
    return bs.fit([1, 2, 2, 3, 5, 8, 9, 12], [1, 1, 0, 1, 1, 0, 1, 0])


def untidy():
    """Durations, coded events, counts of a half, and one more row, which is dropped."""
    time = np.r_[(DATA["time"] * 1440).astype("m8[m]"), np.timedelta64("NaT", "m")]
    event, halves = [*np.where(DATA["event"], "d", "a"), "d"], np.full(N + 1, 0.5)
    return bs.fit(time, event, event_value="d", counts=halves, missing="drop")


def mixture():
    return bs.Mixture([stated(30), stated(30, bs.Weibull(shape=1.25, scale=6))], [0.4, 0.6])


def hyperprior():
    def build(median):
        return stated(5, bs.Exponential(median=median))

    median = stats.lognorm(0.2, scale=4)
    return bs.Mixture.from_hyperprior(build, median=median, points=5, weigh_by="mean")


def nested():
    return bs.Mixture([hyperprior(), bs.Mixture.robust(stated(30)), stated()], weigh_by="mean")


def by_hand():
    return bs.Groups({"mixed": fit(prior=mixture()), 2: fit(weights="weight")})


NO_PRIOR = {
    "update": "no attribute 'update'",
    "prior": "no attribute 'prior'",
    "plot.prior": "no prior to plot",
    "plot.sensitivity": "must have one prior",
}
MIXED = {"plot.sensitivity": "must have one prior"}
BORROWED = MIXED | {"population": "population cannot be used when borrowing"}
CAUSES = {"population": "population .*competing risks"}
LATE = {"population": "delayed entry"}
UNADJUSTED = {"balance": "fitted together with adjust="}
STRATIFIED = {
    "update": "with .* cannot be updated",
    "bootstrap": "'bootstrap' cannot be used with",
    "grid": "'grid' cannot be used with",
    "population": "population cannot be used with (strata|weights|cluster|adjust)",
}
WEIGHTED = STRATIFIED | {"moments": "no closed form"}
COX = WEIGHTED | UNADJUSTED | {"population": "cannot be used with .*a Cox model", "plot.prior": "only for its baseline"}  # fmt: skip
SMOOTH = MIXED | dict.fromkeys(("bootstrap", "grid", "population"), "An Extrapolation takes no")
SMOOTH |= {"prior": "'Extrapolation' object has no", "plot.prior": "no prior to plot"}
INSPECTED = dict.fromkeys(("bootstrap", "grid", "population"), "Interval-censored data take no")
INSPECTED |= {"moments": "no closed form"}
FAR = {"life": bs.mean(discount=0.05)} | SUMMARIES
REGISTRY = {"start": [10, 15], "stop": [15, 20], "at_risk": [200, 90], "survived": [100, 50]}
APPRAISAL = {"background": bs.Gompertz(shape=0.1, rate=0.005), "cured_after": 25, "external": REGISTRY, "wanes_to": "old", "waning": (10, 14)}  # fmt: skip
TWICE = 2 * N, 2 * SEEN[1]

# fmt: off
KINDS = {
    "prior": Kind(stated, seen=(0, 0)),
    "default prior": Kind(fit),
    "stated prior": Kind(lambda: fit(prior=stated())),
    "steps and atoms": Kind(lambda: fit(prior=stated(STEPS, BLEND))),
    "varying precision": Kind(lambda: fit(prior=stated(fading, stats.lomax(3, scale=9))), refuses={"save": "precision is the function fading"}),
    "entry": Kind(lambda: fit(entry="entry"), refuses=LATE),
    "counts": Kind(lambda: fit(counts="count"), seen=COUNTED),
    "untidy data": Kind(untidy, seen=(N / 2, SEEN[1] / 2), refuses={"population": "fractional counts"}),
    "fitted prior": Kind(lambda: fit(prior=history()), seen=(N + 8, SEEN[1] + 5)),
    "lo": Kind(lambda: bs.lo("time", "event", data=DATA), refuses=NO_PRIOR),
    "rubin": Kind(lambda: bs.rubin(DATA["time"] - 0.5), seen=(N, N), refuses=NO_PRIOR),
    "competing": Kind(lambda: risks("outcome", censor_value="none", shares=SHARES), refuses=CAUSES, summaries=with_cause("relapse")),
    "mixture": Kind(lambda: fit(prior=mixture()), refuses=MIXED),
    "hyperprior": Kind(hyperprior, seen=(0, 0), refuses=MIXED),
    "nested mixture": Kind(lambda: fit(prior=nested()), refuses=MIXED),
    "robust": Kind(lambda: fit(prior=bs.Mixture.robust(stated(30))), refuses=MIXED),
    "robust, borrowed": Kind(lambda: fit(prior=bs.Mixture.robust(history())), refuses=BORROWED),
    "robust prior, borrowed": Kind(lambda: bs.Mixture.robust(history()), seen=(0, 0), refuses=BORROWED),
    "weights": Kind(lambda: fit(weights="weight"), refuses=WEIGHTED, approximate=True),
    "cluster": Kind(lambda: fit(cluster="family", entry="entry"), refuses=WEIGHTED, approximate=True),
    "groups": Kind(arms, refuses=UNADJUSTED),
    "groups by hand": Kind(by_hand, seen=TWICE, refuses=WEIGHTED | MIXED | UNADJUSTED, approximate=True),
    "strata": Kind(lambda: arms(strata="stage"), refuses=STRATIFIED | UNADJUSTED),
    "strata and entry": Kind(lambda: arms(strata="stage", entry="entry"), refuses=STRATIFIED | UNADJUSTED),
    "strata and causes": Kind(lambda: risks(group="arm", strata="stage", counts="count"), seen=COUNTED, refuses=STRATIFIED | UNADJUSTED, summaries=with_cause(2)),
    "adjust": Kind(lambda: arms(adjust="age", weights="weight", cluster="house", target="overlap"), refuses=WEIGHTED, approximate=True),
    "extrapolated": Kind(lambda: fit(prior=bs.Extrapolation(hazard="rising")), refuses=SMOOTH, summaries=FAR),
    "extrapolated, waning": Kind(lambda: arms(prior=bs.Extrapolation(**APPRAISAL)), refuses=SMOOTH | UNADJUSTED | {"update": "cannot be updated", "moments": "no closed form"}, summaries=FAR),
    "extrapolated, adjusted": Kind(lambda: arms(prior=bs.Extrapolation(), adjust="age", entry="entry"), refuses=SMOOTH | WEIGHTED, approximate=True, summaries=FAR),
    "intervals": Kind(lambda: inspected(prior=stated(STEPS, BLEND), counts="count"), seen=COUNTED, refuses=INSPECTED, approximate=True),
    "intervals, groups": Kind(lambda: inspected(group="arm", entry="entry"), refuses=INSPECTED | UNADJUSTED, approximate=True),
    "intervals, extrapolated": Kind(lambda: inspected(group="arm", prior=bs.Extrapolation(**APPRAISAL)), refuses=SMOOTH | INSPECTED | UNADJUSTED | {"update": "cannot be updated"}, approximate=True, summaries=FAR),
    "matched": Kind(lambda: fit(adjust="age", target={"age": 0.2}), refuses=WEIGHTED, approximate=True),
    "matched groups": Kind(lambda: arms(adjust="age", target={"age": 0.05}, counts="count"), seen=COUNTED, refuses=WEIGHTED, approximate=True),
    "cox patient": Kind(lambda: cox().at({"arm": "new", "age": 0.5}), refuses=COX, approximate=True),
    "cox patients, strata": Kind(patients, seen=TWICE, refuses=COX, approximate=True, study_ends=DATA["time"].max()),
    "cox compare": Kind(lambda: cox(cluster="family", entry="entry").compare("arm"), seen=TWICE, refuses=COX, approximate=True),
}
# These have no survival curve, so only the checks that are marked `any_kind` run on them.
OF_COUNTS = {"seen": (N, COUNTED[0] - N), "refuses": dict.fromkeys(REFUSABLE - {"curve", "risk_table", "save", "report"}, "recurrent"), "summaries": {"count": bs.mean_count(HORIZON), "so far": bs.mean_count(TIMES)}}
ALL_KINDS = KINDS | {
    "recurrent": Kind(counted, **OF_COUNTS),
    "recurrent, adjusted": Kind(lambda: counted("arm", cost="cost", strata="stage", adjust="age", cluster="house"), **OF_COUNTS),
}
# fmt: on
any_kind = pytest.mark.parametrize("kind", ALL_KINDS.values(), ids=list(ALL_KINDS))
