from typing import Any

from .._checks import Floats

def walk_counts(
    own: Any, weights: Floats, costs: Floats, shares: Floats, until: float, few: float
) -> tuple[Floats, Floats, list[float]]:
    """What each of a group's rows adds to the count by a time, and that less what was expected.
    Then three shares: of the time alive with no one at risk, of that with few, and of the count."""
