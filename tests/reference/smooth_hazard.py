"""The smooth hazard as docs/method.md states it: one Gaussian vector, fitted by BFGS."""

import numpy as np
from scipy import optimize, special

FREE = (0.7, 0, 0), (1.4, 0, 0), (2.8, 0, 0), (1, 0, 0.5)
TREND = (0.7, 1.5, 0), (1.4, 1.5, 0), (1.4, 0, 0), (2.8, 0, 0)
STEP = np.log(11) / 12


def covariance(count, wandering, lasting, scatter):
    places = STEP * np.arange(count - 1)
    slopes = lasting**2 + wandering**2 * np.exp(-2 * abs(places[:, None] - places))
    sums = STEP * (np.arange(count - 1) < np.arange(count)[:, None])
    sums -= sums[8]
    return 4 + sums @ slopes @ sums.T + (scatter**2 + 1e-9) * np.eye(count)


class Literal:
    """`background` is a cumulative hazard, and `external` has rows: start, stop, n, alive."""

    def __init__(self, time, event, horizon, hazard="free", background=np.zeros_like, external=()):
        last = time.max()
        count = 1 + int(np.log1p(10 * horizon / last) / STEP)
        self.edges = edges = last / 10 * np.expm1(STEP * np.arange(count + 1))
        edges[12] = last
        self.splice = np.sort(time)[-min(20, time.size // 2)]
        self.hazard, self.background = hazard, background
        self.informed = np.searchsorted(edges, max([last, *(row[1] for row in external)])) - 1
        events = np.pad(np.histogram(time[event], edges[:13])[0], (0, count - 12))
        exposure = np.diff(np.minimum(time[:, None], edges)).sum(axis=0)
        known = np.diff(background(edges)) / np.diff(edges)
        level = np.log((event.sum() + 0.5) / time.sum())

        def likelihood(logs):
            h = np.exp(logs)
            value, slope = (
                events @ np.log(h + known) - exposure @ h,
                events / (h + known) - exposure,
            )
            information = np.diag(exposure * h * h / (h + known))
            for start, stop, n, alive in external:
                within = np.diff(edges.clip(start, stop))
                total = within @ h + np.diff(background(np.array([start, stop], float)))[0]
                value += (n - alive) * np.log(-np.expm1(-total)) - alive * total
                slope += within * ((n - alive) / np.expm1(total) - alive)
                information += np.outer(within * h, within * h) * n / np.expm1(total)
            return value, slope * h, information

        self.fits, evidence = [], []
        for component in FREE if hazard == "free" else TREND:
            root = np.linalg.cholesky(covariance(count, *component))

            def loss(z, root=root):
                value, slope, _ = likelihood((level + root @ z).clip(-40, 20))
                return z @ z / 2 - value, z - slope @ root

            best = optimize.minimize(loss, np.zeros(count), jac=True, method="BFGS", tol=1e-7)
            mode = level + root @ best.x
            hessian = np.eye(count) + root.T @ likelihood(mode)[2] @ root
            self.fits.append((mode, root @ np.linalg.cholesky(np.linalg.inv(hessian))))
            evidence.append(-best.fun - np.linalg.slogdet(hessian)[1] / 2)
        self.chances = special.softmax(evidence)

    def logs(self, times, size, rng):
        """Draws × times of the log of the excess hazard."""
        picked = rng.choice(len(self.fits), size, p=self.chances)
        logs = rng.normal(size=(size, self.edges.size - 1))
        for k, (mode, root) in enumerate(self.fits):
            logs[picked == k] = mode + logs[picked == k] @ root.T
        if self.hazard != "free":
            bound = np.maximum if self.hazard == "rising" else np.minimum
            logs[:, self.informed :] = bound.accumulate(logs[:, self.informed :], axis=1)
        return logs[:, np.searchsorted(self.edges, times) - 1]

    def grid(self, horizon, *cuts):
        """Fine steps from the splice, and their middles."""
        times = np.r_[np.linspace(self.splice, horizon, 200), self.edges, cuts]
        times = np.unique(times.clip(self.splice, horizon))
        return times, (times[1:] + times[:-1]) / 2

    def curves(self, times, excess):
        """Draws × times of S over its value at the splice."""
        steps = excess * np.diff(times) + np.diff(self.background(times))
        return np.exp(-np.c_[np.zeros(len(excess)), steps.cumsum(axis=1)])


def areas(times, curves):
    """Under curves that are exponential between the times."""
    before, after = curves[:, :-1] + 1e-300, curves[:, 1:] + 1e-300
    return before * special.exprel(np.log(after / before)) @ np.diff(times)
