def default_rate(events: float, exposure: float) -> float:
    """The hazard of the default prior's mean: (events + ½) / exposure."""

def default_is_exponential(rate: float, start: float, end: float) -> bool:
    """False if follow-up starts late, or ends before the median. The mean is then `DefaultMean`."""

def robust_weights(vague_weight: float, log_odds: float) -> tuple[float, float]:
    """The posterior weights of the informative and the vague part, given `vague_log_odds`."""
