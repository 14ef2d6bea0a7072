"""`forecast`, and the steps that it shares with `Trial.forecast`."""

from typing import Any

from .._checks import whole
from .._core.trials import most_arms
from .._data import DataArguments
from .._functionals import survival
from .._message import Message
from .._sampling._drawing import generator_for
from .._sampling._request import checked_size
from ._design import MOST_SUBJECTS, D, TrialDesign
from ._forecast import Forecast
from ._futures import CohortFutures, SubjectFutures, rates_for, start_at
from ._interim import Interim, interim_from
from ._look import Look
from ._prospects import Prospects
from ._scenario import Running
from ._simulate import seed_from

_MANY = 30_000  # subjects, past which cohorts are quicker to draw


def forecast(
    time: Any,
    event: Any = None,
    group: Any = None,
    *,
    enrolled: Any,
    now: Any,
    data: Any = None,
    total: int | None = None,
    lost: Any = None,
    counts: Any = None,
    warranty: float | None = None,
    prior: Any = None,
    size: int = 10_000,
    event_value: Any = None,
    censor_value: Any = None,
    censored: Any = None,
    time_unit: str | None = None,
    unit: str | None = None,
    rng: Any = None,
) -> Forecast:
    """Predict how many events a blinded trial or a fleet will have, and when.

    The hazard and the rates of accrual and dropout are learned from the data so far. For the
    chance that a trial succeeds, use `Trial.forecast`.

    Parameters
    ----------
    time, event, group, data, counts, event_value, censor_value, censored
        As in `fit_groups`, with a row for each subject so far. Times may count both their first
        day and their last. Each group has its own hazard, and the forecast is of their sum.
        Several groups need many events.
    enrolled : array_like of shape (n,), or column name
        When each subject enrolled or each unit was sold: a date, or the time since the start of
        accrual.
    now : float or date
        The date of the data, in the same terms. A date may be text, such as ``"2024-01-31"``.
    total : int, optional
        The number of subjects when accrual is complete. By default, no more enrol.
    lost : array_like of shape (n,), or column name, optional
        True, 1 or Y for a subject who is no longer followed. By default, those are the censored
        subjects who were last seen well before `now`.
    warranty : float, optional
        The time for which each unit is covered, or each subject followed. No later event counts.
    prior : prior, or mapping from label to prior, optional
        As in `fit_groups`, to predict from its posterior in place of the learned hazard.
    size : int, default 10_000
        The number of futures.
    time_unit, unit : str, optional
        What plain numbers in `time` and `enrolled` are in, and the unit of the results, which is
        also that of `now` and `warranty`. Beside dates, either one alone serves for both.
    rng : seed or numpy.random.Generator, optional

    Returns
    -------
    Forecast

    Examples
    --------
    Of 9,000 units sold at month 0 with a warranty of 12 months, 90 are back by month 9. No unit is
    older than that, so the later returns all come from the tail.

    >>> import betastacy as bs
    >>> months, back = [1, 2, 3, 4, 5, 6, 7, 8, 9, 9], [1] * 9 + [0]
    >>> fleet = {"counts": [10] * 9 + [8910], "enrolled": [0] * 10, "warranty": 12}
    >>> outlook = bs.forecast(months, back, **fleet, now=9, size=500, rng=1)
    >>> row = outlook.summary(24).rows[0]
    >>> 110 < row["median"] < 130, row["tail_share"]
    (True, 1.0)
    """
    given = DataArguments(
        time, event, group=group, censored=censored, event_value=event_value,
        censor_value=censor_value, counts=counts, data=data, time_unit=time_unit, unit=unit,
    )  # fmt: skip
    interim = interim_from(None, given, enrolled, now, lost, total, warranty)
    size, sizes = checked_size(whole(size, "size", 1, 10**8), 1), interim.plan.sizes
    seed = _seed(interim, rng)
    if sum(sizes) > _MANY and all((learned := rates_for(interim, prior)).hazards):
        return Forecast(interim, CohortFutures(interim, learned, size, seed), prior)
    if max(sizes) > MOST_SUBJECTS:
        raise ValueError(
            Message("`prior` serves up to {:,} subjects. Leave it out.", MOST_SUBJECTS)
        )
    if len(sizes) > most_arms:
        raise ValueError(
            Message("`group` has {:,} values, but a forecast takes {}. ", len(sizes), most_arms)
            + "Each has a hazard of its own, so merge them, or leave it out."
        )
    # The core draws subjects for a design. This one's look is never held.
    design = TrialDesign(
        dict(zip(interim.arms, sizes, strict=True)),
        accrual=0,
        looks=[Look(time=1, success=0.5)],
        summary=survival(1),
        goal=0.5 if len(sizes) == 1 else None,
    )
    futures = SubjectFutures(design._scenario(start_at(interim, prior)), size, seed)
    return Forecast(interim, futures, prior)


def forecast_of(
    interim: Interim, trial: D, prior: Any, size: int, rng: Any, running: Running
) -> Forecast[D]:
    first, due = interim.next_look(trial)
    scenario = trial._scenario(start_at(interim, prior), first)
    prospects = Prospects(trial, SubjectFutures(scenario, size, _seed(interim, rng)), due, running)
    return Forecast(interim, prospects.futures, prior, prospects)


def _seed(interim: Interim, rng: Any) -> int:
    return seed_from(generator_for([table.digest for table in interim.tables], rng))
