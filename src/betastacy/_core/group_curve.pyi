from .joint import Estimator
from .sampling import TermJob

class GroupCurve(Estimator):
    def __new__(
        cls,
        job: TermJob,
        group: int,
        columns: tuple[tuple[int, str], ...],
        readers: list[Estimator],
    ) -> GroupCurve:
        """`columns` name the job's first terms. Any others only serve the curve's `readers`."""
