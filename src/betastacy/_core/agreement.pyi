from .._checks import Floats
from .posterior import PosteriorTable

def expected_events(
    before: PosteriorTable, time: Floats, survivors: Floats, events: Floats
) -> Floats:
    """The events that the mean of `before` expects in each row of a risk table."""

def vague_log_odds(informative: PosteriorTable, new: PosteriorTable) -> float:
    """The log Bayes factor of the data in `new` against the mean of `informative`.

    The alternative multiplies the hazard by an independent standard exponential in the whole of
    follow-up (with probability ½), in each half (¼), or in each quarter (¼).
    """
