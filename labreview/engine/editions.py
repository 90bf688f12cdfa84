"""Editions of the engine's behaviour. A package is verified by the edition that made it."""

NEWEST = 2
