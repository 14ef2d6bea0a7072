"""A prior that the data contradict, or that counts for more than its user meant."""

import math
from collections.abc import Iterator, Sequence

from ..._data._units import labelled
from ..._posterior._agreement import Stretch, conflict, is_slight, shares_conflict
from .._text import count, percent
from ._diagnostic import Component, Diagnostic, Fitted

_CONTESTED = 0.15  # note a conflict if this much weight is on components that the data contradict
_RECOUNTED = 0.25  # of the events. Counting these twice leaves a 95% interval a coverage of 92%
_LET_GO = 0.05  # a robust mixture has dropped its informative part if that has less weight


class PriorConflict(Diagnostic):
    """Observed against expected events, under each of the model's priors."""

    def notes(self) -> Iterator[str]:
        components = self.model.components
        found = [
            (one.weight, stretches, one.history is not None)
            for one in components
            if one.weight and (stretches := _conflict(one))
        ]
        weight = sum(one[0] for one in found)
        if weight >= _CONTESTED:
            words = _contradiction(*max(found)[1:], self.model.unit)
            if len(components) > 1:
                share = percent(round(weight, 1))
                words += f" Components in conflict have about {share} of the weight."
            remedy = "Give it less weight, or make it robust."
            yield f"{words} The results lean towards the prior. {remedy}"
        if len(components) == 1:
            yield from _side_effects(components[0])


class RobustConflict(PriorConflict):
    """For a robust mixture, whose components are the informative part and the vague one."""

    def __init__(self, model: Fitted, pooled: Component, borrows: bool) -> None:
        """`pooled` has any earlier subjects that both components count in full."""
        super().__init__(Fitted(model.data, model.curve, [pooled], model.unit))
        self._informative, self._borrows = model.components[0], borrows

    def notes(self) -> Iterator[str]:
        yield from super().notes()
        part = self._informative
        if self._borrows and (stretches := _conflict(part)):
            outcome = "has let go" if part.weight < _LET_GO else "still leans towards it"
            words = _contradiction(stretches, part.history is not None, self.model.unit)
            yield (
                f"{words} The robust mixture "
                f"{outcome}: the informative part has the weight {part.weight:.2g}."
            )


def _conflict(one: Component) -> list[Stretch]:
    return conflict(one.prior, one.history.table if one.history else None, one.data.table)


def _contradiction(stretches: Sequence[Stretch], historical: bool, unit: str | None) -> str:
    listing = ", ".join(
        labelled(f"{count(seen)} against {due:,.1f} from {start:.4g} to {end:.4g}", unit)
        for start, end, seen, due in stretches
    )
    source = "the earlier data in the prior" if historical else "the prior"
    return f"The data conflict with {source}. Events observed and expected: {listing}."


def _side_effects(component: Component) -> Iterator[str]:
    """A large precision also gives weight to defaults: a fitted mean, or equal shares."""
    prior, table = component.prior, component.data.table
    if not table.subjects or is_slight(prior):
        return
    if (seen := shares_conflict(prior, table)) is not None:
        assert prior.causes is not None
        pairs = zip(seen.tolist(), (table.events * prior.causes).tolist(), strict=True)
        listing = ", ".join(f"{count(own)} against {due:,.1f}" for own, due in pairs)
        yield (
            "The data conflict with the prior's shares of the causes. Events observed and "
            f"expected, in the order of the causes: {listing}. The incidences lean towards those "
            "shares. State others, or give the prior less weight."
        )
    most = max(_RECOUNTED * table.events, 1)
    if prior.default and prior.events(-math.inf, table.last_exit) > most:
        yield (
            "The default mean is fitted to the data, so this precision counts them twice. "
            "Intervals are too narrow, and groups that share the mean are pulled together. Lower "
            "the precision, or state a mean from other evidence."
        )
