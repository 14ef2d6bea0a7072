"""What can be asked of G."""

from ._expectations import expectation, functional
from ._functional import Functional, Term
from ._hazard_ratio import hazard_ratio
from ._mean_count import mean_count
from ._moments import mean, moment, residual_life, variance
from ._probabilities import incidence, survival
from ._quantiles import median, quantile
from ._restricted import average_hazard, rmst, time_lost
from ._wins import wins

__all__ = [
    "Functional",
    "Term",
    "average_hazard",
    "expectation",
    "functional",
    "hazard_ratio",
    "incidence",
    "mean",
    "mean_count",
    "median",
    "moment",
    "quantile",
    "residual_life",
    "rmst",
    "survival",
    "time_lost",
    "variance",
    "wins",
]
