from .._posterior._tail import Tail
from .sampling import ExternalSampler, Method

class TailSampler(ExternalSampler):
    def __new__(cls, tail: Tail, body: ExternalSampler | Method, digest: int) -> TailSampler:
        """`body` draws up to the splice. `digest` is the table's, and is mixed into the seed."""
    def twin(self) -> TailSampler:
        """For another thread. `body` must be a method, or have a twin."""
