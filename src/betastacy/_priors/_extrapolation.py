"""The prior for looking past the data: what is assumed of the hazard there."""

from collections.abc import Hashable, Mapping
from typing import Any, Literal

from .._checks import Floats, positive, vector
from .._data import refusal
from .._data._units import labelled
from .._message import Message, mention
from ._means import as_mean
from ._parameters import Mean, Parameters

EXTERNAL_COLUMNS = "start", "stop", "at_risk", "survived"
SHAPES = {"free": "may rise or fall", "rising": "never falls", "falling": "never rises"}


class Extrapolation(Parameters):
    """A prior for summaries that look past the data, such as a mean over a lifetime.

    While 20 or more are at risk, the posterior is that of the default prior. From there on the
    hazard is smooth, and learned from all the group's data. A trend goes on for a while and fades,
    and the uncertainty grows with distance.

    Parameters
    ----------
    hazard : {"free", "rising", "falling"}
        Whether the smooth hazard may turn past the data. "rising" is for wear-out.
    background : distribution, optional
        Its hazard, such as that of a `life_table`, is added to the smooth one, which is then the
        excess.
    cured_after : float, optional
        There is no excess hazard from this time on. The data cannot tell this.
    external : mapping or data frame, optional
        Other evidence, such as a registry's, in the columns "start", "stop", "at_risk" and
        "survived": of those alive at each start, so many were alive at the stop. It counts for
        every group that has this prior or, with `wanes_to`, for that group alone.
    wanes_to : label, optional
        With `fit_groups`, the group whose hazard the others come to have.
    waning : (float, float), optional
        Between these times, the log of the ratio to that group's smooth hazard goes linearly to 0.

    Examples
    --------
    >>> import betastacy as bs
    >>> posterior = bs.fit("years", "died", data=bs.load_pbc(), prior=bs.Extrapolation())
    >>> print(posterior.sample(bs.rmst(20), rng=1)["rmst(20)"].mean().round())
    10.0
    """

    _fields = ("hazard", "background", "cured_after", "external", "wanes_to", "waning")
    hazard: Literal["free", "rising", "falling"]
    background: Mean | None
    cured_after: float | None
    external: dict[str, Floats] | None
    wanes_to: Hashable
    waning: tuple[float, float] | None

    def __init__(
        self,
        *,
        hazard: Literal["free", "rising", "falling"] = "free",
        background: Any = None,
        cured_after: float | None = None,
        external: Any = None,
        wanes_to: Hashable = None,
        waning: tuple[float, float] | None = None,
    ) -> None:
        if not isinstance(hazard, str) or hazard not in SHAPES:
            raise ValueError(
                Message("`hazard` must be 'free', 'rising' or 'falling', not {!r}.", hazard)
            )
        if (wanes_to is None) != (waning is None) or not isinstance(wanes_to, Hashable):
            raise TypeError(
                Message("`wanes_to` names one group, and `waning` says when. Give both or neither.")
            )
        self._set(
            hazard=hazard,
            background=None if background is None else as_mean(background, "background"),
            cured_after=None if cured_after is None else positive(cured_after, "cured_after"),
            external=None if external is None else _checked_external(external),
            wanes_to=wanes_to,
            waning=None if waning is None else _checked_waning(waning),
        )

    def _with(self, **changes: Any) -> "Extrapolation":
        return Extrapolation(**(vars(self) | changes))

    def _key(self) -> tuple[object, ...]:
        external = self.external and tuple(one.tobytes() for one in self.external.values())
        return tuple((vars(self) | {"external": external}).values())

    def _assumptions(self, unit: str | None = None) -> str:
        excess = "excess hazard" if self.background else "hazard"
        data = "all the data, the external too" if self.external else "the data"
        words = [f"a smooth {excess}, which {SHAPES[self.hazard]} past {data}"]
        words += [f"a background of {self.background!r}"] if self.background else []
        if self.cured_after:
            words.append(f"no {excess} after " + labelled(f"{self.cured_after:g}", unit))
        if self.external:
            start, stop = self.external["start"].min(), self.external["stop"].max()
            words.append(labelled(f"external data from {start:g} to {stop:g}", unit))
        if self.waning:
            when = labelled("{:g} to {:g}".format(*self.waning), unit)
            words.append(f"a ratio to {self.wanes_to} that wanes to 1 from {when}")
        return "; ".join(words)

    def __repr__(self) -> str:
        given = vars(self) | {"external": self.external and f"{self.external['stop'].size} rows"}
        shown = (f"{k}={v!r}" for k, v in given.items() if v is not None and v != "free")
        return f"Extrapolation({', '.join(shown)})"


def _checked_waning(waning: Any) -> tuple[float, float]:
    times = vector(waning, "waning").tolist()
    if len(times) != 2 or times[0] > times[1]:
        raise ValueError(
            Message("`waning` must be a first and a last time, such as 5 and 10, not {}.", times)
        )
    return times[0], times[1]


def _checked_external(external: Any) -> dict[str, Floats]:
    names = list(external if isinstance(external, Mapping) else getattr(external, "columns", ()))
    if sorted(map(str, names)) != sorted(EXTERNAL_COLUMNS):
        raise ValueError(
            mention("external") + " must have just the columns 'start', 'stop', 'at_risk' and "
            f"'survived', but has {names or 'none'}."
        )
    columns = {name: vector(external[name], f"external[{name!r}]") for name in EXTERNAL_COLUMNS}
    start, stop, at_risk, survived = columns.values()
    if len({one.size for one in columns.values()}) > 1 or not start.size:
        raise ValueError(mention("external") + " must have columns of one length, and not 0.")
    faults = {
        "stop is not after start": stop <= start,
        "more survived than were at risk": survived > at_risk,
        "at_risk is not a count of 1 or more": (at_risk < 1) | (at_risk > 1e15),
        "survived looks like a share, and not a count": (survived > 0) & (survived < 1),
    }
    for fault, rows in faults.items():
        if rows.any():
            raise refusal(mention("external") + f" is wrong: {fault}", "Correct those rows.", rows)
    for one in columns.values():
        one.flags.writeable = False
    return columns
