"""From objects to the JSON document and its arrays, and back."""

import json
import math
from collections import Counter
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._data import shown
from .._priors._scipy import is_scipy
from .._version import __version__
from . import _models, _priors, _results, _subgroups, _trials, _values  # noqa: F401 (for the table)
from ._archive import Block, UnreadableError, check_length, explained
from ._kinds import BY_CLASS, BY_NAME, UnstorableError, holds_code, need

FORMAT, VERSION = "betastacy", 2
# For each later version: the fields that it gave a kind, with their values in an older file.
_ADDED: dict[int, dict[str, dict[str, Any]]] = {
    2: {
        "reading": {"inputs": []},
        "source": {"inputs": [], "functionals": {"kind": "mapping", "items": []}},
        "draws": {"relative": []},
        "curve": {"unit": None},
        "rows": {"fit": "", "regression": False},
        "look": dict.fromkeys(["not_before", "keep", "summary", "better", "margin", "goal"]),
        "trial": {"strata": None, "time_unit": None},
        "study": {"succeeded": None, "dropped": None},
        "threshold search": {"spending": [], "mcses": [], "binding": True},
    },
}
MOST_DEPTH = 64
MOST_ROWS = 50_000_000  # of tables built in memory, besides one for each byte of the arrays

_DTYPES = {"float64": "<f8", "int64": "<i8", "bool": "?"}
_PLAIN = type(None), bool, int, str


def encoded(thing: Any) -> tuple[bytes, Block]:
    writer = _Writer()
    try:
        node = writer.node(thing, 0)
    except UnstorableError as error:
        where = "".join(reversed(getattr(error, "__notes__", ())))
        raise TypeError(
            f"thing{where} is {error.args[0]}, which cannot be saved. {error.args[1]}"
        ) from None
    head = {"format": FORMAT, "version": VERSION, "release": __version__}
    text = json.dumps(head | {"shared": writer.shared, "thing": node}, separators=(",", ":"))
    block = np.zeros(writer.size, np.uint8)
    for offset, array in writer.arrays:
        np.ndarray(array.shape, _DTYPES[array.dtype.name], block, offset)[...] = array
    return text.encode(), block


def decoded(document: bytes, arrays: Callable[[], Block], lead: str) -> Any:
    """The stored object. `lead` has the first words of the error, should it be refused."""
    uses: Counter[int] = Counter()

    def counted(node: dict[str, Any]) -> dict[str, Any]:
        if node.get("kind") == "shared" and type(node.get("index")) is int:
            uses[node["index"]] += 1
        return node

    with explained(lead), np.errstate(all="raise", under="ignore"):
        check_length(len(document))
        top = json.loads(document.decode(), object_hook=counted)
        need(isinstance(top, dict) and top.get("format") == FORMAT, "it does not name its format")
        version = top.get("version")
        need(type(version) is int and version > 0, "it does not give its version")
        if version > VERSION:
            raise UnreadableError(
                f"it has version {shown(version)} of the format, from release "
                f"{shown(top.get('release'))}, and this release reads up to version {VERSION}. "
                "Install a newer betastacy"
            )
        *_, shared, thing = _fields(top, "format", "version", "release", "shared", "thing")
        reader = _Reader(arrays(), version)
        for k, node in enumerate(shared):
            reader.shared.append(reader.value(node, 0, uses[k], f"shared[{k}]"))
        return reader.value(thing, 0, None, "thing")


class _Writer:
    def __init__(self) -> None:
        self.shared: list[Any] = []
        self.arrays: list[tuple[int, NDArray[Any]]] = []
        self.size = 0
        self._places: dict[Hashable, int] = {}

    def node(self, value: Any, depth: int, step: str = "") -> Any:
        try:
            if depth > MOST_DEPTH:
                raise UnstorableError(f"over {MOST_DEPTH} levels deep", "Does it hold itself?")
            return self._node(value, depth + 1)
        except UnstorableError as error:
            error.add_note(step)
            raise

    def _node(self, value: Any, depth: int) -> Any:
        cls = type(value)
        if cls in _PLAIN or (cls is float and math.isfinite(value)):
            return value
        if cls in (tuple, list):
            items = [self.node(one, depth, f"[{i}]") for i, one in enumerate(value)]
            return items if cls is tuple else {"kind": "list", "items": items}
        if isinstance(value, dict) and cls not in BY_CLASS:
            pairs = [
                [self.node(key, depth, ".keys()"), self.node(one, depth, f"[{shown(key)}]")]
                for key, one in value.items()
            ]
            return {"kind": "mapping", "items": pairs}
        if cls is np.ndarray:
            return self._array(value)
        kind = BY_CLASS.get(cls) or BY_CLASS.get(_class_name(value))
        if kind is None:
            if callable(value) and not isinstance(value, type):
                raise holds_code(value)
            remedy = _trials.REFUSED.get(cls, "help(bs.save) lists what can be.")
            raise UnstorableError(f"of the type {cls.__name__}", remedy)
        key = kind.identity and (kind.name, kind.identity(value))
        if key not in self._places:
            parts = zip(kind.fields, kind.parts(value), strict=True)
            node = {"kind": kind.name} | {k: self.node(v, depth, f".{k}") for k, v in parts}
            if key is None:
                return node
            self._places[key] = len(self.shared)
            self.shared.append(node)
        return {"kind": "shared", "index": self._places[key]}

    def _array(self, array: NDArray[Any]) -> dict[str, Any]:
        if array.dtype.name not in _DTYPES:
            raise UnstorableError(f"an array of {array.dtype}", "Convert it to float64 or a list.")
        offset = self.size
        self.arrays.append((offset, array))
        self.size += -(-array.nbytes // 8) * 8
        return {"kind": "array", "type": array.dtype.name, "shape": array.shape, "offset": offset}


class _Reader:
    """Nothing can be cyclic, since an entry of `shared` can refer only to those before it."""

    def __init__(self, block: Block, version: int) -> None:
        self._added = [fields for since, fields in _ADDED.items() if since > version]
        self.shared: list[Any] = []
        self._block, self._bytes_left, self._rows_left = block, block.size, MOST_ROWS + block.size

    def value(self, node: Any, depth: int, uses: int | None = None, step: str = "") -> Any:
        """`uses` counts the references to an entry of `shared`. `step` locates any error."""
        try:
            need(depth <= MOST_DEPTH, f"it is over {MOST_DEPTH} levels deep")
            return self._value(node, depth + 1, uses)
        except Exception as error:
            error.add_note(step)
            raise

    def _value(self, node: Any, depth: int, uses: int | None) -> Any:
        name = node.get("kind") if isinstance(node, dict) else None
        kind = BY_NAME.get(name) if isinstance(name, str) else None
        need(uses is None or (kind and kind.identity), "it shares what cannot be shared")
        if isinstance(node, list):
            return tuple(self.value(one, depth, None, f"[{i}]") for i, one in enumerate(node))
        if not isinstance(node, dict):
            return node
        if name == "list":
            return list(self._value([*_fields(node, "kind", "items")[1]], depth, None))
        if name == "mapping":
            pairs = _fields(node, "kind", "items")[1]
            mapping = {self.value(key, depth): self.value(one, depth) for key, one in pairs}
            need(len(mapping) == len(pairs), "a key comes twice")
            return mapping
        if name == "array":
            return self._array(*_fields(node, "kind", "type", "shape", "offset")[1:])
        if name == "shared":
            index = _fields(node, "kind", "index")[1]
            need(type(index) is int and 0 <= index < len(self.shared), "a reference leads nowhere")
            return self.shared[index]
        if kind is None:
            raise ValueError(f"{shown(name)} is no kind of object that a file can hold")
        values = []
        for added in self._added:
            node = added.get(kind.name, {}) | node
        for field, one in zip(kind.fields, _fields(node, "kind", *kind.fields)[1:], strict=True):
            values.append(self.value(one, depth, None, f".{field}"))
            need(kind.fields[field](values[-1]), f"{field} is of the wrong type")
        made = kind.build(*values)
        self._rows_left -= kind.rows(made) * (uses or 1) if kind.rows else 0
        if self._rows_left < 0:
            raise UnreadableError(
                f"it is too large. Its models would have over {MOST_ROWS:,} rows of tables in all"
            )
        return made

    def _array(self, dtype: Any, shape: Any, offset: Any) -> NDArray[Any]:
        need(dtype in _DTYPES, f"{shown(dtype)} is no type of array")
        whole = all(type(n) is int and 0 <= n < 1 << 50 for n in (*shape, offset))
        need(whole and len(shape) <= 8 and offset % 8 == 0, "an array has a bad shape or offset")
        size = math.prod(shape) * np.dtype(_DTYPES[dtype]).itemsize
        self._bytes_left -= size
        fits = self._bytes_left >= 0 and offset + size <= self._block.size
        need(fits, "its arrays claim more bytes than it has")
        stored = self._block[offset : offset + size]
        need(dtype != "bool" or stored.max(initial=0) <= 1, "a flag is neither 0 nor 1")
        return stored.view(_DTYPES[dtype]).reshape(shape).astype(dtype, copy=False)


def _fields(node: dict[str, Any], *names: str) -> list[Any]:
    """Exactly these fields. To ignore an unknown one could be to misread the file."""
    if odd := node.keys() ^ names:
        raise ValueError(
            f"the field {shown(min(odd))} is {'unknown' if min(odd) in node else 'missing'}"
        )
    return [node[name] for name in names]


def _class_name(value: Any) -> str:
    if isinstance(value, np.generic):
        return "numpy.generic"
    cls = type(value)
    return "scipy" if is_scipy(value) else f"{cls.__module__.partition('.')[0]}.{cls.__name__}"
