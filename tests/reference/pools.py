"""Studies in which rows are pooled, and how far their draws are from those of method="exact"."""

import warnings
from unittest import mock

import numpy as np
from scipy import special

import betastacy as bs
from betastacy._posterior._hazard_equation import hazard_equation
from betastacy._posterior._shared_risk import Compared, SharedRisk
from betastacy._posterior._windows import outlasting, windows_for

EVERYDAY = {"rmst": bs.rmst(10), "survival": bs.survival([2, 5, 10]), "median": bs.median()}
COMPARED = {"wins": bs.wins([3, 10]), "ratio": bs.hazard_ratio(), "rmst": bs.rmst(10)}
OTHERS = {
    "discounted": bs.rmst(15, discount=0.1), "mean": bs.mean(), "variance": bs.variance(),
    "given": bs.rmst(12, given=8), "quartiles": bs.quantile([0.02, 0.25, 0.7]),
}  # fmt: skip
EXTREMES = {
    "early": bs.survival([0.03, 0.2]),
    "area": bs.rmst(0.1),
    "late": bs.survival([23, 24.6]),
}
CAUSES = {"incidence": bs.incidence(10, 2), "lost": bs.time_lost(10, 1), "median": bs.median()}
COUNTS = {"count": bs.mean_count([0.1, 3, 15])}


class Study:
    """Groups that differ in their covariates, which also bear on the hazard."""

    def __init__(self, n, groups=2, pull=0.5, seed=0):
        self.n, self.rng = n, np.random.default_rng(seed)
        self.x = self.rng.normal(size=(n, 6))
        odds = np.outer(pull * (self.x[:, 0] + self.x[:, 1] / 2) - 0.4, np.arange(groups))
        self.arm = (special.softmax(odds, 1).cumsum(1) < self.rng.random((n, 1))).sum(1)
        self.risk = np.exp(0.3 * self.arm - 0.6 * self.x[:, 0])

    def columns(self, frailty=1.0, step=None):
        life = self.rng.exponential(14 / (self.risk * frailty))
        end = self.rng.uniform(0, 25, self.n)
        time = np.minimum(life, end)
        return np.ceil(time / step) * step if step else time, life <= end, self.arm

    def fit(self, frailty=1.0, step=None, **design):
        return bs.fit_groups(*self.columns(frailty, step), **design)

    def weighted(self, sd=0.5, **design):
        return self.fit(weights=np.exp(sd * self.x[:, 0]), **design)

    def clustered(self, cluster, sd=1.0, **design):
        frailty = self.rng.lognormal(0, sd, cluster.max() + 1)[cluster]
        return self.fit(frailty, cluster=cluster, **design)

    def stratified(self, count, **design):
        strata = np.minimum(self.rng.geometric(2 / count, self.n), count)
        return self.fit(np.exp(2 * strata / count - 1), strata=strata, **design)

    def adjusted(self, **design):
        return self.fit(adjust=self.x, **design)

    def entering_late(self):
        time, event, arm = self.columns()
        entry = time * self.rng.random(self.n) * (self.rng.random(self.n) < 0.99)
        return bs.fit_groups(time, event, arm, entry=entry, weights=np.exp(self.x[:, 0] / 2))

    def competing(self, **design):
        time, event, arm = self.columns()
        cause = event * (1 + (self.rng.random(self.n) < time / 20))
        return bs.fit_competing(time, cause, group=arm, weights=np.exp(self.x[:, 0] / 2), **design)

    def counted(self):
        time, event, arm = self.columns()
        counts = self.rng.geometric(0.1, self.n)
        return bs.fit_groups(time, event, arm, counts=counts, weights=np.exp(self.x[:, 0] / 2))

    def recurrent(self, costs=False, **design):
        end, died, arm = self.columns()
        rate = self.rng.gamma(0.7, 0.4, self.n) * self.risk**0.5
        subject = np.r_[
            np.arange(self.n), np.repeat(np.arange(self.n), self.rng.poisson(rate * end))
        ]
        event = np.arange(subject.size) >= self.n
        time = end[subject] * np.where(event, self.rng.random(subject.size), 1)
        design = {name: column(self)[subject] for name, column in design.items()}
        cost = event * self.rng.lognormal(0, 1.5, subject.size) if costs else None
        return bs.fit_recurrent(
            time, event, arm[subject], id=subject, terminal=died[subject] & ~event, cost=cost,
            **design,
        )  # fmt: skip


def one_huge(n, share):
    return np.maximum(np.arange(n) - int(share * n), 0)


# Each makes a model of about so many subjects, and has the summaries to draw from it.
CASES = {
    "weights": (lambda n: Study(n).weighted(), EVERYDAY),
    "other summaries": (lambda n: Study(n).weighted(), OTHERS),
    "very early and very late": (lambda n: Study(n).weighted(), EXTREMES),
    "wins and the hazard ratio": (lambda n: Study(n).weighted(), COMPARED),
    "heavy weights": (lambda n: Study(n).weighted(2), EVERYDAY | COMPARED),
    "ties": (lambda n: Study(n).weighted(step=0.25), EVERYDAY | COMPARED),
    "counts": (lambda n: Study(n).counted(), EVERYDAY),
    "a prior of precision 20": (lambda n: Study(n).weighted(prior=20), EVERYDAY),
    "delayed entry": (lambda n: Study(2 * n).entering_late(), EVERYDAY),
    "competing risks": (lambda n: Study(n).competing(), CAUSES),
    "8 uneven strata": (lambda n: Study(2 * n).stratified(8), EVERYDAY),
    "3 strata, compared": (lambda n: Study(2 * n).stratified(3), COMPARED),
    "clusters of five": (lambda n: Study(4 * n).clustered(np.arange(4 * n) // 5), EVERYDAY),
    "12 clusters": (lambda n: Study(2 * n).clustered(np.arange(2 * n) % 12), EVERYDAY | COMPARED),
    "12 like clusters": (lambda n: Study(2 * n).clustered(np.arange(2 * n) % 12, 0), EVERYDAY),
    "one huge cluster": (lambda n: Study(2 * n).clustered(one_huge(2 * n, 0.3)), EVERYDAY),
    "one large cluster": (lambda n: Study(2 * n).clustered(one_huge(2 * n, 0.03), 2), EVERYDAY),
    "adjust": (lambda n: Study(n).adjusted(), EVERYDAY),
    "adjust, poor overlap": (lambda n: Study(2 * n, pull=1).adjusted(), EVERYDAY),
    "adjust, to the treated": (lambda n: Study(n).adjusted(target=1), EVERYDAY),
    "adjust, to the overlap": (lambda n: Study(n, pull=1).adjusted(target="overlap"), COMPARED),
    "adjust, three groups": (lambda n: Study(2 * n, 3, 0.3).adjusted(), EVERYDAY),
    "adjust and clusters": (
        lambda n: Study(4 * n).clustered(np.arange(4 * n) // 3, adjust=Study(4 * n).x), EVERYDAY
    ),
    "recurrent events": (lambda n: Study(2 * n).recurrent(), COUNTS),
    "their costs, in strata": (
        lambda n: Study(2 * n).recurrent(True, strata=lambda study: study.x[:, 0] > 0.5), COUNTS
    ),
    "crude, compared": (lambda n: Study(4 * n).fit(), COMPARED),
}  # fmt: skip


def built(name, n):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bs.BetaStacyWarning)
        return CASES[name][0](n), CASES[name][1]


def unwidened(model, wanted, size, **options):
    """Widening stretches draws about their mean, so two samples' medians would share no values."""
    with (
        mock.patch("betastacy._models._model.widen"),
        mock.patch("betastacy._models._recurrent.widen"),
    ):
        return model.sample(wanted, size, **options)


def columns_of(draws):
    """Every summary in the first two groups, and its difference between them."""
    for name in draws[0]:
        first, second = (np.reshape(draws[k][name], (len(draws[k][name]), -1)).T for k in (0, 1))
        for k, (one, other) in enumerate(zip(first, second, strict=True)):
            for which, values in ("0", one), ("1", other), ("1 - 0", other - one):
                if values.std():
                    yield f"{name}[{k}] in {which}", values


def distance(first, second):
    """Kolmogorov and Smirnov's, between two samples."""
    first, second = np.sort(first), np.sort(second)
    points = first[:: max(first.size // 2000, 1)]
    shares = [one.searchsorted(points, "right") / one.size for one in (first, second)]
    return np.abs(shares[0] - shares[1]).max()


def paired_errors(groups, horizon, size, rng):
    """For two crude groups: how far pooled windows move wins, and the score of the hazard ratio.

    Both come from the same jumps, which NumPy draws. Each result has the errors in the mean, the
    variance and the skewness, as they move a distribution function; and their standard errors.
    """
    laws = [one._law for one in groups.values()]
    jumps = [one.mean_jumps() for one in laws]
    windows = windows_for(jumps, np.array([horizon]), np.inf)
    risk = SharedRisk({k: Compared(one.exposures()) for k, one in enumerate(laws)}, horizon)
    equation, later = hazard_equation(risk, (0, 0), windows), outlasting(jumps, windows)[:-1, 1]
    seen = np.flatnonzero(risk.events.any(axis=0))
    at_risk, events = (risk.at_risk + risk.prior_at_risk)[:, seen], risk.events[:, seen]
    window = windows.ends.searchsorted(risk.before_ends[seen])
    pooled, last = windows.pooled[window], window.searchsorted(np.arange(later.size), "right")
    relative = np.exp(equation.prior_sd * equation.start.coefficients)[:, None]
    odds = (at_risk - events * (0.5 - 0.5 / events.sum(axis=0))) * relative
    terms = equation.terms[equation.terms[:, 0] < len(equation.lines)]
    share, shares = (one[1] / one.sum(axis=0) for one in (odds, terms[:, 3:].T * relative))
    lines = equation.lines[terms[:, 0].astype(int)].T
    found = []
    for _ in range(size):
        hazard = np.zeros(events.shape)
        hazard[events > 0] = rng.beta(events[events > 0], (at_risk - events)[events > 0])
        left = np.c_[np.ones(2), np.cumprod(1 - hazard, axis=1)]
        won, ends = -np.diff(left[0]) * left[1, 1:], np.c_[np.ones(2), left[:, last]]
        lost = -np.diff(ends)
        wins = won[~pooled].sum() + lost[0] * (ends[1, 1:] + later * lost[1]) @ windows.pooled
        own = at_risk * hazard
        scores = own[1] - share * own.sum(axis=0)
        own = lines[0] + lines[1] * (lost / ends[:, :-1])[:, windows.pooled]
        score = scores[~pooled].sum() + np.sum(own[1] - shares * own.sum(axis=0))
        found.append([won.sum(), wins, scores.sum(), score])
    errors = []
    for literal, ours in np.transpose(found).reshape(2, 2, size):
        a, b = ((one - literal.mean()) / literal.std() for one in (literal, ours))
        parts = np.array([0.4 * (b - a), 0.121 * (b * b - a * a), 0.0665 * (b**3 - a**3)])
        errors.append((parts.mean(axis=1), parts.std(axis=1) / np.sqrt(size)))
    return windows.pooled.sum(), *errors
