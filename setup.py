"""Compiles the core. Everything else is in pyproject.toml.

Every .pyx under src/ is a module. Every .c under csrc/ goes into one static library, from which
each module takes what it calls.
"""

import hashlib
import os
import re
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from copy import copy
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

INCLUDE = [Path("csrc"), Path("src/betastacy/include")]
JOBS = os.cpu_count() or 1
# One wheel for all Pythons from 3.11 on, but for the free-threaded ones, which lack this ABI.
ABI3 = os.environ.get("BETASTACY_ABI3") == "1" and not sysconfig.get_config_var("Py_GIL_DISABLED")
MACROS = [("Py_LIMITED_API", "0x030B0000")] if ABI3 else []

# Contracting a * b + c into one rounding would make the draws depend on the CPU.
FLAGS = {
    "msvc": ["/std:c11", "/fp:precise"],
    "unix": ["-O2", "-g0", "-ffp-contract=off", "-fno-math-errno", "-fvisibility=hidden"],
}
# MinGW's GCC keeps AVX vectors on a stack that it has not aligned for them.
# Python 3.11 takes any compiler but MSVC for a 32-bit one.
FLAGS["mingw32"] = [*FLAGS["unix"], "-Wa,-muse-unaligned-vector-move", "-DMS_WIN64="]
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": False,
    "binding": False,
    "emit_code_comments": False,  # they would hold the paths of a temporary environment
    "freethreading_compatible": True,
}


def with_headers(source, found):
    """Adds to `found` a C file, and every header of ours that it includes however indirectly."""
    found.add(source)
    for name in re.findall(r'^\s*#\s*include "(.+?)"', source.read_text("utf-8"), re.MULTILINE):
        for folder in source.parent, *INCLUDE:
            header = (folder / name).resolve()
            if header not in found and header.exists():
                with_headers(header, found)
    return found


class BuildCore(build_ext):
    """Translates and compiles, in parallel, only what has changed. Then links the modules."""

    def build_extensions(self):
        shared = sorted(path.as_posix() for path in Path("csrc").rglob("*.c"))
        translated = cythonize(
            self.extensions,
            build_dir="build/cython",
            compiler_directives=DIRECTIVES,
            include_path=["src"],
            nthreads=JOBS,
        )
        modules = [extension.sources[0] for extension in translated]
        first, *rest = shared + modules
        objects = {first: self.compile_c(first)}  # the first call sets MSVC up
        rest.sort(key=os.path.getsize, reverse=True)
        with ThreadPoolExecutor(JOBS) as pool:
            objects.update(zip(rest, pool.map(self.compile_c, rest), strict=True))

        library = Path(self.compiler.library_filename("csrc", output_dir=self.build_temp))
        library.unlink(missing_ok=True)  # or it would keep the objects of files that are gone
        self.compiler.create_static_lib([objects[name] for name in shared], "csrc", self.build_temp)
        for extension, source in zip(self.extensions, modules, strict=True):
            link = copy(extension)
            link.sources = []
            link.depends = link.extra_objects = [objects[source], str(library)]
            self.build_extension(link)

    def compile_c(self, source):
        flags = FLAGS.get(self.compiler.compiler_type, FLAGS["unix"])
        flags = flags + os.environ.get("BETASTACY_CFLAGS", "").split()  # unlike CFLAGS, these win
        (target,) = self.compiler.object_filenames([source], output_dir=self.build_temp)
        # By content and not by date, since each isolated build has Cython write its C afresh.
        command = [getattr(self.compiler, "compiler_so", None), flags, MACROS]  # MSVC has none
        recipe = hashlib.sha256(repr(command).encode())
        for path in sorted(with_headers(Path(source), set())):
            recipe.update(path.read_bytes())
        stamp = Path(f"{target}.stamp")
        fresh = stamp.exists() and stamp.read_bytes() == recipe.digest() and os.path.exists(target)
        if self.force or not fresh:
            stamp.unlink(missing_ok=True)
            folders = [str(folder) for folder in INCLUDE]
            self.compiler.compile([source], self.build_temp, MACROS, folders, extra_postargs=flags)
            stamp.write_bytes(recipe.digest())
        return target


extensions = [
    Extension(".".join(path.with_suffix("").parts[1:]), [path.as_posix()], py_limited_api=ABI3)
    for path in sorted(Path("src").rglob("*.pyx"))
]

if __name__ == "__main__":  # Cython's worker processes import this file
    setup(
        ext_modules=extensions,
        cmdclass={"build_ext": BuildCore},
        options={"bdist_wheel": {"py_limited_api": "cp311"}} if ABI3 else {},
    )
