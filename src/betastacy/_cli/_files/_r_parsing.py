"""The tree of an R file, as rdata parses it.

A saved workspace may hold models and functions beside the data, and rdata stops at a few of their
parts. Each of those is overwritten, just before rdata reaches it, by a type that it knows.
"""

import struct
import sys
from types import ModuleType
from typing import Any

_INTEGERS, _RAW, _NAMESPACE, _NULL = 13, 24, 249, 254
# A package, the base namespace, and a value that was never computed.
_STAND_INS = {248: _NAMESPACE, 250: _NULL, 252: _NULL}
_BYTECODE = {2, 6, 21, 239, 240, 243, 244}  # in compiled code, these types come with no flags
_TYPE_BITS = 0xFF
_DEPTH = 20_000  # each object of a workspace is nested in the one before


def parsed(rdata: ModuleType, content: bytes) -> Any:
    """The tree of a file that is no longer compressed. Compact vectors stay as they were saved."""
    workspace = content.startswith(b"RD")
    former = sys.getrecursionlimit()
    sys.setrecursionlimit(max(former, _DEPTH))
    try:
        if not content.startswith(b"X\n", 5 * workspace):  # the rare forms, such as text
            extension = ".rda" if workspace else ".rds"
            return rdata.parser.parse_data(content, expand_altrep=False, extension=extension)
        body = memoryview(content)[5 * workspace + 2 :]
        parser = _tolerant_parser()(body, expand_altrep=False, altrep_constructor_dict={})
        tree = parser.parse_all()
        if parser.file.read(1):
            raise ValueError("more follows the end of the data")
        return tree
    finally:
        sys.setrecursionlimit(former)


def _tolerant_parser() -> Any:
    from rdata.parser._xdr import ParserXDR

    class Tolerant(ParserXDR):
        def parse_int(self) -> int:
            return int(struct.unpack(">i", self.file.read(4))[0])

        def parse_R_object(
            self, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: Any = None
        ) -> Any:
            if info_int not in _BYTECODE:
                at, flags = self.file.tell(), self.parse_int()
                if flags in _STAND_INS:
                    self.file.seek(at)
                    self.file.write(struct.pack(">i", _STAND_INS[flags]))
                elif flags & _TYPE_BITS == _RAW:  # its last bytes become an empty vector
                    at = self.file.seek(at + max(self.parse_int(), 0))
                    self.file.write(struct.pack(">ii", flags - _RAW + _INTEGERS, 0))
                self.file.seek(at)
            return super().parse_R_object(reference_list, bytecode_rep_list, info_int)

    return Tolerant
