"""The package's warning category, and the messages that several modules share."""

import importlib
import os
import sys
import warnings
from types import FrameType, ModuleType

_PACKAGE = os.path.dirname(__file__) + os.sep


class BetaStacyWarning(UserWarning):
    """A result was computed, but it may not be the one intended."""


def warn(message: str) -> None:
    """Issue a `BetaStacyWarning` that points at the first caller outside the package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, BetaStacyWarning, stacklevel=level)


def require(module: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say why it cannot be.

    The error is a `ModuleNotFoundError` if the package is absent, and a plain `ImportError` if it
    is there but broken.
    """
    top = module.partition(".")[0]
    package = top.replace("_", "-")
    try:
        importlib.import_module(top)
        return importlib.import_module(module)
    except BaseException as error:  # a panic in Rust is no Exception
        if _is_a_request_to_stop(error):
            raise
        if isinstance(error, ModuleNotFoundError) and error.name == top:
            raise ModuleNotFoundError(
                f"{purpose} needs {package}. Install it with: pip install {package}", name=top
            ) from error
        raise ImportError(
            f"{purpose} needs {package}, which is installed but fails to import: "
            f"{type(error).__name__}: {error}",
            name=top,
        ) from error


def _is_a_request_to_stop(error: BaseException) -> bool:
    """Ctrl-C, or a signal's handler, which exits with a number. A broken package gives text."""
    if isinstance(error, SystemExit):
        return not isinstance(error.code, str)
    return isinstance(error, KeyboardInterrupt)
