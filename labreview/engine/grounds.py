"""The released names of `basis`, after the field that they fill: `Decision.ground`."""

from labreview.engine.basis import basis_of as ground_of
from labreview.engine.basis import refusal

__all__ = ["ground_of", "refusal"]
