"""Single draws of RMST(10) on the placebo arm, through the C interface."""

import contextlib
import ctypes
import shlex
import subprocess
import sysconfig
import tempfile
from pathlib import Path

import numpy as np
from cases import PLACEBO

import betastacy as bs


def compiled():
    with tempfile.TemporaryDirectory() as folder:
        library = Path(folder, "c_call.so")
        command = [*shlex.split(sysconfig.get_config_var("LDSHARED")), "-O2", "-fPIC"]
        command += [f"-I{bs.get_include()}", f"-I{sysconfig.get_path('include')}"]
        subprocess.run([*command, Path(__file__).with_suffix(".c"), "-o", library], check=True)
        return ctypes.PyDLL(str(library))


@contextlib.contextmanager
def single_draws(calls):
    """Yields work that makes so many calls of size 1, with one workspace."""
    loop, out = compiled(), np.empty(1)

    def check(status):
        if status:
            raise RuntimeError("A call of the C interface failed.")

    check(loop.begin(ctypes.py_object(PLACEBO)))
    yield lambda: check(loop.draw(calls, 1, out.ctypes))
    loop.end()
