"""Steps for simulation studies. Worker processes import this file, so it imports little."""

import os
import signal
from functools import partial

import numpy as np

import betastacy as bs

PRIOR = bs.BetaStacy(bs.Weibull(shape=1.5, scale=6), 2)
RMST = {"rmst": bs.rmst(5)}


def analyse(prior, wanted, rng):
    lifetime, end = rng.exponential(5, (2, 30))
    posterior = prior.update(np.minimum(lifetime, end), lifetime <= end)
    return posterior.sample(wanted, 20, rng=rng)


STEP = partial(analyse, PRIOR, RMST)


def values(study):
    return np.array([draws["rmst"] for draws in study])


def uniform(rng):
    return rng.random()


def read(path, rng):
    return path.read_text()


class Awkward(Exception):
    """It cannot be unpickled, as its arguments are not those of its constructor."""

    def __init__(self, value, limit):
        super().__init__(f"{value} is under {limit}")


def fussy(rng):
    if (value := rng.random()) < 0.05:
        raise Awkward(value, 0.05)


def die():
    os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))


def fatal_once(victim, marker, rng):
    """The first process to reach the replicate whose first value is `victim` kills itself."""
    draws = STEP(rng)
    if draws["rmst"][0] == victim and not marker.exists():
        marker.write_text(str(os.getpid()))
        die()
    return draws
