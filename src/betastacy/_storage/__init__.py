"""Keeping results in files. docs/format.md defines the format."""

import os
from typing import Any

from ._archive import is_saved, read_archive, write_archive
from ._staging import Staging, checked_path

__all__ = ["is_saved", "load", "save"]


def save(thing: Any, path: str | os.PathLike[str]) -> None:
    """Write a model, a design or a result to a file that every later release can `load`.

    The file appears whole or not at all: if saving fails, an older file of that name is untouched.

    Parameters
    ----------
    thing : object
        A prior, posterior, prior mean, functional, `Groups`, `Subgroups`, `Cox`, `Trial`, `Study`,
        any draws, `Summary`, `Table`, `Curve`, `Balance` or test; or a dict, list or tuple of
        those, text and numbers. A posterior holds its data's times. `Adjusted`, `Cox` and
        `Subgroups` hold every row.
    path : str or path
        Any name will do. The usual ending is ``.betastacy``.

    Raises
    ------
    TypeError
        If `thing` holds a function of yours, or anything else that a file cannot. The message
        says what and where.

    Examples
    --------
    >>> import betastacy as bs
    >>> bs.save(bs.fit("years", "died", data=bs.load_pbc()), "pbc.betastacy")
    >>> bs.load("pbc.betastacy").n
    312
    """
    from ._document import decoded, encoded  # late, to keep the package's import quick

    path = checked_path(path)
    with Staging(None, {"path": path}) as files:
        document, arrays = encoded(thing)
        # What cannot be read back must be refused now, and not in a year's time.
        decoded(document, lambda: arrays, f"{path} was not written, as it would not load")
        files.write(path, lambda file: write_archive(file, document, arrays))
        files.commit()


def load(path: str | os.PathLike[str]) -> Any:
    """Read what `save` wrote, in this release or an earlier one. No code in a file is ever run.

    Parameters
    ----------
    path : str or path

    Returns
    -------
    object
        Of the type that was saved. Within a release, a model gives the same draws from the same
        seed as it did before it was saved.

    Raises
    ------
    ValueError
        If the file is of another kind, damaged, past the limits in size, or of a newer format.

    Examples
    --------
    >>> import betastacy as bs
    >>> bs.save(bs.fit([1, 2, 3], [1, 0, 1]), "earlier.betastacy")
    >>> bs.load("earlier.betastacy").update([4, 5]).n
    5
    """
    from ._document import decoded

    path = checked_path(path)
    with read_archive(path) as (document, arrays):
        return decoded(document, arrays, f"{path} cannot be loaded")
