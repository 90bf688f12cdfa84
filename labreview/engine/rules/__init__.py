"""The rules. Each is one function, declared with `@rule`. They run in this order, and in that of each module."""

from importlib import import_module

# The batches come last, since reanalysis follows from what failed before.
_FAMILIES = """data handling calibration continuing tunes internal_standards identification no_result blanks spikes
files reporting oddities injections studies batches"""

for _family in _FAMILIES.split():
    import_module(f"{__name__}.{_family}")
