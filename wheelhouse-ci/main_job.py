"""The PBC analysis on an installed package, checked against closed forms and pinned draws.

Prints what it ran on.
"""

import platform
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pinned_draws
import scipy
from scipy import stats

import betastacy as bs
from betastacy._core import kernels

package = Path(bs.__file__).parent
assert package.is_relative_to(sys.prefix), f"{package} is not an installed copy"
source = Path(__file__).parents[1] / "src" / "betastacy"
for path in source.rglob("*.*"):  # all but what only the compiler reads
    name = path.relative_to(source)
    if not (name.parts[0] == "_core" and name.suffix in (".pxd", ".pxi", ".pyx", ".pyd", ".so")):
        assert (package / name).exists() or name.suffix == ".pyc", f"{name} is missing"
if sysconfig.get_config_var("Py_GIL_DISABLED"):
    assert not sys._is_gil_enabled()

prior = bs.BetaStacy(bs.Exponential(median=10), precision=1)
arms = bs.fit_groups("years", "died", "arm", data=bs.load_pbc(), prior=prior)
size = 4000
for method in "exact", "bootstrap":
    joint = arms.sample({"rmst": bs.rmst(10), "mean": bs.mean()}, size, method=method, rng=1)
    assert "placebo" in str(joint.summary(reference="placebo"))
    for arm in arms:
        draws, (mean, sd) = joint[arm]["rmst"], arms[arm].rmst_moments(10)
        assert abs(draws.mean() - mean) < 5 * sd / size**0.5
        assert abs(draws.std() / sd - 1) < 0.07

# The other compiled modules. With equal arms, the power is the rate of false success.
adjusted = bs.fit_groups("years", "died", "arm", data=bs.load_pbc(), prior=prior, adjust=["id"])
draws = adjusted.sample(bs.rmst(10), 500, rng=1)["placebo"]["rmst(10)"]
assert abs(draws.mean() - arms["placebo"].rmst_moments(10).mean) < 0.2
trial = bs.Trial(
    {"old": 50, "new": 50}, accrual=9, looks=[bs.Look(time=30, success=0.9)], summary=bs.rmst(12)
)
power = trial.simulate(dict.fromkeys(["old", "new"], prior.prior_mean), 1000, rng=1).power
assert 0.05 < power < 0.15

# These call SciPy's compiled functions, which may be of another release than the build saw.
for family, peer in (
    (bs.LogNormal(median=5, sigma=0.7), stats.lognorm(0.7, scale=5)),
    (bs.Gamma(shape=2, scale=3), stats.gamma(2, scale=3)),
):
    model, times, levels = bs.BetaStacy(family), [0.1, 5, 60, 2500], [0.01, 0.5, 0.99]
    np.testing.assert_allclose(model.sf(times), peer.sf(times), rtol=1e-9)
    np.testing.assert_allclose(model.ppf(levels), peer.ppf(levels), rtol=1e-8)

versions = f"NumPy {np.__version__}, SciPy {scipy.__version__}"
print(f"Python {platform.python_version()}, {versions}, {kernels.in_use}")
digest = pinned_draws.digest()
assert digest == pinned_draws.PINNED, f"The draws differ from the pinned ones: {digest}"
