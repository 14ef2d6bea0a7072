from .._posterior._imputation import Imputation
from .sampling import ExternalSampler

class ImputingSampler(ExternalSampler):
    def __new__(cls, imputation: Imputation, digest: int) -> ImputingSampler: ...
    def twin(self) -> ImputingSampler:
        """For another thread."""
