"""The package's warning category, and the messages that several modules share."""

import importlib
import os
import sys
import warnings
from types import FrameType, ModuleType

_PACKAGE = os.path.dirname(__file__) + os.sep


class BetaStacyWarning(UserWarning):
    """A result was computed, but there is a reason to doubt that it is the one intended."""


def warn(message: str) -> None:
    """Issue a `BetaStacyWarning` that points at the first caller outside the package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, BetaStacyWarning, stacklevel=level)


def require(module: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0].replace("_", "-")
        raise ImportError(
            f"{purpose} needs {package}. Install it with: pip install {package}"
        ) from error
