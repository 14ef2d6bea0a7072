"""Simulation studies, and the design and forecast of trials."""

from ._forecast import Forecast
from ._forecasting import forecast
from ._look import Look
from ._replicates import ReplicateError
from ._simulate import simulate
from ._study import Study
from ._trial import Trial
from ._truths import Effect

__all__ = ["Effect", "Forecast", "Look", "ReplicateError", "Study", "Trial", "forecast", "simulate"]
