"""The rules. Each is one function, declared with `@rule`. They run in this order, and in that of each module."""

from importlib import import_module

_FAMILIES = "data handling calibration continuing tunes internal_standards identification no_result blanks spikes"
_LATER = "files reporting injections studies batches"  # the batches last: reanalysis follows from what failed before

for _family in f"{_FAMILIES} {_LATER}".split():
    import_module(f"{__name__}.{_family}")
