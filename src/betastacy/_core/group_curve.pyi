from .joint import Estimator
from .sampling import TermJob

class GroupCurve(Estimator):
    def __new__(
        cls,
        job: TermJob,
        group: int,
        columns: tuple[tuple[int, str], ...],
        horizons: tuple[float, ...],
    ) -> GroupCurve:
        """`columns` name the job's first terms. Any others only make its walk reach `horizons`."""
