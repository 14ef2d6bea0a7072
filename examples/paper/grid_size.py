"""The grid-size study."""

from report import AXIS_LABELS, compare, panels, print_table, save
from trial import PLACEBO, SUMMARIES, distance

GRID_SIZES = 5, 50, 500, 5000
PRECISIONS = 1, 100  # the paper's, and one at which the grid matters


def run(settings, rng):
    figure, axes = panels(len(PRECISIONS), len(SUMMARIES))
    options = {"rng": rng, "workers": settings.workers}
    rows = []
    for precision, row in zip(PRECISIONS, axes, strict=True):
        posterior = PLACEBO.with_precision(precision)
        draws = {
            f"N = {n:,}": posterior.sample(
                SUMMARIES, settings.draws, method="grid", grid_size=n, **options
            )
            for n in GRID_SIZES
        }
        exact = posterior.sample(SUMMARIES, 10 * settings.draws, method="exact", **options)
        for name, ax in zip(SUMMARIES, row, strict=True):
            samples = {label: one[name] for label, one in draws.items()}
            found = [f"{distance(values, exact[name]):.3f}" for values in samples.values()]
            rows.append([precision, name, *found])
            compare(ax, {**samples, "exact": exact[name]}, "exact", span=(0.0005, 0.9995))
            ax.set(xlabel=AXIS_LABELS[name], title=f"c = {precision}")
    axes[0, 0].legend(frameon=False, loc="upper left")
    print_table(["c", "Summary", *draws], rows)
    save(figure, "grid", settings)
