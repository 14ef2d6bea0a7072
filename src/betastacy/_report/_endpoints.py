"""From the arguments of `report` to an analysis of each endpoint."""

import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any

from .._data import listed, shown
from .._errors import BetaStacyWarning, warn
from .._models._cox import NO_CURVE, Cox
from .._models._groups import Groups, for_each
from .._models._model import Model
from .._models._subgroups import Subgroups
from .._results import Draws, GroupDraws
from .._results._measures import checked_better
from .._results._subgroups import SubgroupDraws
from .._results._tipping import TippingPoint
from .._sampling._request import named
from ._analysis import Analysis

Arguments = dict[str, Any]

_ENDPOINT = Groups, Subgroups, Cox
_OF_CURVES = {"functionals": None, "reference": None, "contrast": "difference"}
_OF_CURVES |= {"horizon": None, "given": None, "better": "later", "tipping": None}


def endpoints_of(model: Any) -> dict[str | None, Any]:
    """One model on its own is the endpoint None."""
    drawn = isinstance(model, Draws | GroupDraws | SubgroupDraws)
    if drawn or not isinstance(model, Model | Mapping | Cox):
        raise TypeError(f"model must be a posterior, Groups or Cox, not {type(model).__name__}.")
    if isinstance(model, (Model, *_ENDPOINT)):
        return {None: model}
    if not any(isinstance(one, _ENDPOINT) for one in model.values()):
        return {None: Groups(model)}
    for name, one in model.items():
        if not isinstance(name, str) or not isinstance(one, _ENDPOINT):
            raise TypeError(
                "Each endpoint needs a name in words, and Groups, subgroups or a Cox model. "
                f"{shown(name)} has a {type(one).__name__}."
            )
    return dict(model)


def analyses(
    endpoints: Mapping[str | None, Any],
    varied: Arguments,
    sampling: Arguments,
    comparing: Arguments,
    summarising: Arguments,
    subjects: str,
) -> dict[str | None, Analysis]:
    """Each of the `varied` arguments is one value for all endpoints, or a mapping of them."""
    curves = {name: one for name, one in endpoints.items() if not isinstance(one, Cox)}
    unused = [k for k, usual in _OF_CURVES.items() if (varied | comparing)[k] != usual]
    if unused and not curves:
        raise ValueError(f"{' and '.join(unused)} cannot be used here. {NO_CURVE}")
    own = {key: _for_each(curves, value, key) for key, value in varied.items()}
    found = {}
    for name, model in endpoints.items():
        arguments = {key: values.get(name, _OF_CURVES[key]) for key, values in own.items()}
        wording = {"better": checked_better(arguments.pop("better")), "subjects": subjects}
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", BetaStacyWarning)
                analysis = _analysis(model, sampling, comparing, summarising, **arguments)
        except (ValueError, TypeError) as error:
            if name is not None:
                error.add_note(f"This was for the endpoint {shown(name)}.")
            raise
        finally:
            for one in caught:
                warnings.warn(one.message, stacklevel=3)
        said = dict.fromkeys(str(one.message) for one in caught if one.category is BetaStacyWarning)
        found[name] = analysis._replace(warnings=[*said], wording=wording)
    return found


def _for_each(endpoints: Mapping[Any, Any], value: Any, argument: str) -> Mapping[Any, Any]:
    """A mapping of functionals goes by their own names, unless it has an endpoint's."""
    by_name = isinstance(value, Mapping) and None not in endpoints
    if not by_name or (argument == "functionals" and endpoints.keys().isdisjoint(value)):
        return dict.fromkeys(endpoints, value)
    if unknown := [name for name in value if name not in endpoints]:
        raise ValueError(f"{argument} names {listed(unknown)}, which is no endpoint with curves.")
    return value if argument == "tipping" else for_each(endpoints, value, argument)


def _analysis(
    model: Any,
    sampling: Arguments,
    comparing: Arguments,
    summarising: Arguments,
    functionals: Any,
    horizon: float | None,
    given: float | None,
    tipping: Any,
) -> Analysis:
    fitted, model = model, model.overall if isinstance(model, Subgroups) else model
    if tipping is not None:
        _check_tipping(tipping, model)
    if isinstance(model, Cox):
        wanted, sample = {}, model.coefficients
    else:
        if isinstance(model, Groups):
            summarising = summarising | comparing
        elif comparing["reference"] is not None:
            raise ValueError("reference names a group, but the model has none.")
        elif comparing["contrast"] in ("ratio", "both"):
            warn("contrast compares groups, but the model has none.")
        if given is not None and model._recurrent:
            raise ValueError("given cannot be used with recurrent events, which count from time 0.")
        wanted = named(functionals, True, model._recurrent)
        sample = partial(fitted.sample, wanted)
    draws, parts = sample(**sampling), None
    if isinstance(draws, SubgroupDraws):
        draws, parts = draws.overall, draws.summary(**summarising)
    whole = Analysis(model, wanted, sampling, summarising, draws, draws.summary(**summarising))
    return whole._replace(horizon=horizon, given=given, subgroups=parts, tipping=tipping)


def _check_tipping(tipping: Any, model: Any) -> None:
    if not isinstance(tipping, TippingPoint):
        raise TypeError(f"tipping must come from bs.tipping_point, not {type(tipping).__name__}.")
    groups = model if isinstance(model, Groups) else {}
    sizes = {(label, one.n, one.events) for label, one in groups.items()}
    if not sizes >= {(k, one.n, one.events) for k, one in tipping.summaries[1]._sources.items()}:
        raise ValueError(
            "tipping is of other groups or other data. With several endpoints, pass a mapping "
            "from the name of the one that it belongs to."
        )
