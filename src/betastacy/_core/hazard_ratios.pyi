from .._posterior._hazard_equation import HazardEquation
from .joint import Estimator

class HazardRatios(Estimator):
    def __new__(
        cls,
        columns: tuple[tuple[int, str], ...],
        horizons: tuple[float, ...],
        equations: list[HazardEquation],
    ) -> HazardRatios:
        """Each group has a column for each equation: its hazard over the first group's."""
