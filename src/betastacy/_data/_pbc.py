"""Data that come with the package."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray


def load_pbc() -> dict[str, NDArray[Any]]:
    """The 312 randomised patients of the Mayo Clinic trial in primary biliary cirrhosis.

    From Dickson, Grambsch, Fleming, Fisher and Langworthy, *Hepatology* 10 (1989), by way of
    ``pbc`` in Terry Therneau's R package survival.

    Returns
    -------
    dict of arrays
        ``id``; ``days`` of follow-up; ``status``, which is 0 if censored, 1 for a transplant and
        2 for death; and ``arm``. ``years`` is days / 365.25, and ``died`` is status 2.

    Examples
    --------
    >>> import betastacy as bs
    >>> int(bs.load_pbc()["died"].sum())
    125
    """
    lines = (Path(__file__).parents[1] / "data" / "pbc.csv").read_text("utf-8").splitlines()
    columns = zip(*(line.split(",") for line in lines), strict=True)
    pbc = {name: np.array(cells, str if name == "arm" else np.int64) for name, *cells in columns}
    return {**pbc, "years": pbc["days"] / 365.25, "died": pbc["status"] == 2}
