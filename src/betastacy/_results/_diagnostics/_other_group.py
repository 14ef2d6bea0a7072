"""A summary such as wins depends on the curves of the other groups too."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cache

from ._diagnostic import Diagnostic, Estimand, Finding, RestsOnPrior, findings


class OtherGroup(RestsOnPrior):
    """Stars such a summary wherever the other group's own diagnostics would."""

    def __init__(self, label: Hashable, theirs: Callable[[], Sequence[Diagnostic]]) -> None:
        self._label, self._theirs = label, cache(theirs)

    def find(self, estimand: Estimand, found: Mapping[str, Finding]) -> Finding | None:
        if not estimand.functional._pairwise or any(one.starred for one in found.values()):
            return None
        if not any(one.starred for one in findings(self._theirs(), estimand)):
            return None
        words = (
            f"The comparison also depends on the curve of {self._label}, about which the data say "
            "too little. That group's own summary says why."
        )
        return Finding(self.kind, words=words)
