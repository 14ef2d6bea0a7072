"""The time of one draw by "auto", and in brackets by "exact", with the preparation included.

The first comes from a call for 30,000 draws. The second has fewer where they are slow.
"""

import numpy as np
from cases import PBC, PLACEBO, PRIOR, RMST, drawing, simulated
from timing import duration, seconds

import betastacy as bs

HEADINGS = "summaries", "PBC", "PBC, precision 1,000", "n = 100,000"
SIZE = 30_000


def cell(model, wanted, exact_size):
    auto, exact = seconds(
        drawing(model, wanted, SIZE), drawing(model, wanted, exact_size, method="exact"), budget=0.3
    )
    return f"{duration(auto / SIZE)} ({duration(exact / exact_size)})"


def rows():
    time, event = simulated(100_000)
    sizes = SIZE, 256, 256
    models = PLACEBO, PLACEBO.with_precision(1000), PRIOR.update(time, event)
    for name, wanted in {
        "RMST(10)": RMST,
        "S(10)": bs.survival(10),
        "the median": bs.median(),
        "the mean": bs.mean(),
        "RMST(10), S(10) and the median": [RMST, bs.survival(10), bs.median()],
        "a 100-point curve": bs.survival(np.linspace(0.1, 10, 100)),
    }.items():
        yield name, *(cell(model, wanted, size) for model, size in zip(models, sizes, strict=True))
    placebo = PBC["arm"] == "placebo"
    risks = bs.fit_competing(PBC["years"][placebo], PBC["status"][placebo], prior=PRIOR)
    causes = event * (1 + np.arange(event.size) % 2)
    models = risks, risks.with_precision(1000), bs.fit_competing(time, causes, prior=PRIOR)
    cells = map(cell, models, [bs.incidence(10, 2)] * 3, sizes)
    yield "the incidence of one of two causes", *cells
