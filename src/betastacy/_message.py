"""Messages that Python and the command each put in their own terms.

    raise ValueError(Message("{} has no events. Name them with `event_value=CODE`.", title))

Python shows ``event_value=CODE`` there, and the command ``--event status=CODE``. A message that
names no argument, and has no `remedy`, is an ordinary string.
"""

from collections.abc import Iterable, Iterator
from string import Formatter
from typing import Any, LiteralString, NamedTuple


class Argument(NamedTuple):
    """An argument that a message names, with any values for it. `text` is Python's spelling."""

    text: str
    name: str
    values: tuple[str, ...]


class Remedy(NamedTuple):
    """Advice that the command words afresh, from its name and details. `text` is Python's."""

    text: str
    name: str
    details: tuple[Any, ...]


Piece = str | Argument | Remedy


class Message(str):
    """The text that Python users read, with the `pieces` that it was made from.

    The template must be a literal, never an f-string. In it, backticks mark an argument, as in
    `size`, `entry=`, `method='exact'` or `id={!r}`. Each ``{}`` takes the next of the `values`,
    which are never searched for marks, and so may be the user's own text.

    A message keeps its pieces when it is pickled, added to a string with ``+``, or given as a
    value of another. An f-string keeps only its text.
    """

    pieces: tuple[Piece, ...]

    def __new__(cls, template: LiteralString, *values: object) -> "Message":
        remaining = iter(values)
        pieces: list[Piece] = []
        for i, stretch in enumerate(template.split("`")):
            pieces += [_argument(stretch, remaining)] if i % 2 else _filled(stretch, remaining)
        return _from_pieces(pieces)

    def __add__(self, other: str) -> "Message":
        return _from_pieces(self.pieces + pieces_of(other))

    def __radd__(self, other: str) -> "Message":
        return _from_pieces(pieces_of(other) + self.pieces)

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_pieces, (self.pieces,)


def mention(argument: str) -> Message:
    """An argument's name by itself, as in ``mention("size") + f" is {size:,}."``."""
    return _from_pieces([Argument(argument, argument, ())])


def remedy(name: str, text: str, *details: object) -> Message:
    """Advice with `text` for Python. The command has its own under `name`, in _cli/_wording.py."""
    return _from_pieces([Remedy(str(text), name, details)])


def joined(messages: Iterable[str], separator: str = " ") -> Message:
    """As `str.join`, for the messages that are not empty, and keeping their pieces."""
    pieces = [piece for one in messages if one for piece in (separator, *pieces_of(one))]
    return _from_pieces(pieces[1:])


def message_of(error: BaseException | str) -> str:
    """What an exception or a warning says. `str` would lose the pieces."""
    first = next(iter(getattr(error, "args", ())), None)
    return first if isinstance(first, Message) else str(error)


def pieces_of(message: str) -> tuple[Piece, ...]:
    return message.pieces if isinstance(message, Message) else (message,)


def _from_pieces(pieces: Iterable[Piece]) -> Message:
    pieces = tuple(pieces)
    message = str.__new__(Message, "".join(p if isinstance(p, str) else p.text for p in pieces))
    message.pieces = pieces
    return message


def _filled(template: str, values: Iterator[object]) -> Iterator[Piece]:
    for literal, field, form, conversion in Formatter().parse(template):
        yield literal
        if field is not None:
            value = repr(next(values)) if conversion else next(values)
            yield from value.pieces if isinstance(value, Message) else [format(value, form or "")]


def _argument(template: str, values: Iterator[object]) -> Argument:
    name, sign, spelling = template.partition("=")
    given: list[object] = [spelling.strip("'\"")] if spelling else []
    if spelling.startswith("{"):
        value = next(values)
        given, spelling = value if isinstance(value, list) else [value], spelling.format(value)
    return Argument(name + sign + spelling, name, tuple(map(str, given)))
