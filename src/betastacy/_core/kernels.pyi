from typing import final

from numpy.typing import ArrayLike

from .._checks import Floats

available: tuple[str, ...]
in_use: str

@final
class Kernels:
    """One build of the kernels in csrc/kernels.h, with streams of its own."""

    def __new__(cls, name: str, seed: int = 0) -> Kernels: ...
    def apply(self, function: str, x: Floats) -> Floats:
        """`function` is "log", "log1p", "exp" or "expm1"."""
    def multipliers(self, rows: int) -> Floats: ...
    def variates(self, law: str, size: int, first: ArrayLike = 0, second: ArrayLike = 0) -> Floats:
        """`law` is the name of a kernel, and its parameters follow in that kernel's order."""
