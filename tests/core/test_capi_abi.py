"""The C interface may grow, but what was released never changes.

To grow it, raise BS_ABI_VERSION and append a section for that version to c/abi.txt.
"""

import re
from pathlib import Path

from c.binding import CONSTANTS, HEADER, MEMBERS, VERSION, api

import betastacy as bs

SNAPSHOT = (Path(__file__).parents[1] / "c" / "abi.txt").read_text().splitlines()


def released(kind):
    return [line.removeprefix(f"{kind}: ") for line in SNAPSHOT if line.startswith(f"{kind}: ")]


def tokens(code):
    return " ".join(re.findall(r"\w+|[*(),]", code.replace("struct bitgen", "bitgen")))


def test_the_table_is_as_released():
    assert released("member") == MEMBERS


def test_constants_and_types_are_as_released():
    assert sorted(released("constant")) == sorted(f"{k} = {v}" for k, v in CONSTANTS.items())
    assert released("type") == re.findall(r"^(typedef [^{\n]*);", HEADER, re.M)


def test_versions_agree():
    assert released("version") == [str(version + 1) for version in range(VERSION)]
    assert api.abi_version == VERSION


def test_the_table_is_full():
    assert all(getattr(api, name) for name, _ in api._fields_)


def test_cython_declares_what_the_header_does():
    pxd = tokens(Path(bs.__file__).with_name("__init__.pxd").read_text())
    assert tokens(" ".join(MEMBERS)) in pxd.replace(" noexcept nogil", "")
    assert set(re.findall(r"BS_\w+", pxd)) == {*CONSTANTS, "BS_ABI_VERSION"}
