"""Draws, and what is made of them. Nothing here knows one kind of model from another."""

from ._bands import bands
from ._curve import Curve, curve_of
from ._draws import Draws
from ._groups import GroupDraws
from ._summary import Summary

__all__ = ["Curve", "Draws", "GroupDraws", "Summary", "bands", "curve_of"]
