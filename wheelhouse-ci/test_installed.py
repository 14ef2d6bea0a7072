"""Tests an installed wheel, by the main job and the tests of the compiled core.

The other tests need packages that some platforms have no wheels for.
"""

import subprocess
import sys
from pathlib import Path

here = Path(__file__).resolve().parent
tests = [
    here.parent / "tests" / name
    for name in (
        "core",
        "functionals",
        "posterior/test_posterior.py",
        "priors/test_priors.py",
        "sampling/test_exact.py",
    )
]
subprocess.run([sys.executable, here / "main_job.py"], check=True)
subprocess.run([sys.executable, "-m", "pytest", "-p", "no:cacheprovider", *tests], check=True)
