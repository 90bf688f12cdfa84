"""A rule's criterion in words that stand alone: a check's own says only "above 0.995"."""

from collections.abc import Sequence

from labreview.documents.lookup import Lookup
from labreview.documents.phrases import entered, listed
from labreview.engine.grouping import grouped
from labreview.engine.outputs import Check
from labreview.engine.phrases import micro

_MOST_APART = 3
_AROUND = {
    "holding_time": "{} from collection to analysis",
    "tune_frequency": "{} since the tune",
    "headspace_fraction": "{} of the vial",
}
_AREA_REFERENCES = {"opening": "the opening check's", "middle": "the middle standard's", "mean": "the standards' mean"}
# Where a check's own criterion gives only part of the rule, each limit that the rule has is put in words.
_BY_LIMIT = {
    "calibration_set": {"rsd": "an RSD under {}%", "share": "in at least {}% of the compounds"},
    "calibration_streak": {"rsd": "an RSD above {}%", "most": "in at most {} in a row"},
    "ccv_set": {"difference": "a difference within {}%", "share": "in at least {}% of the compounds"},
    "ccv_streak": {"difference": "a difference beyond {}%", "most": "in at most {} in a row"},
    "ccv_sensitivity": {
        "of_last": "at least {}% of the last CCV's area",
        "of_calibration": "at least {}% of the calibration's area",
    },
    "calibration_read_back": {"error": "within {}%", "lowest_error": "or {}% at the lowest level"},
    "mandel": {"confidence": "F at most its critical value, at {}% confidence"},
    "required_qc": {
        "method_blanks": "{} method blank in the SDG",
        "field_blanks": "{} field blank",
        "field_duplicates": "{} field duplicate",
        "samples_per_spike_pair": "an MS/MSD pair for every {} samples",
        "batch_method_blanks": "{} method blank in each batch",
        "batch_lcs": "{} LCS in each batch",
        "batch_lcsd": "{} LCSD in each batch",
        "samples_per_lcs": "an LCS for every {} samples",
        "batch_samples": "at most {} samples in a batch",
        "control_hours": "and, but for extracts, within {} hours of each sample",
    },
}


def criteria(part: Lookup, checks: Sequence[Check]) -> str:
    """Of checks that share their rule."""
    rule = checks[0].rule
    if rule in _BY_LIMIT:
        limits = part.limits(rule)
        return ", ".join(
            words.format(entered(limits[name])) for name, words in _BY_LIMIT[rule].items() if name in limits
        )
    if rule == "over_range":
        return "at most the highest standard"
    groups = grouped((check for check in checks if check.criterion), lambda check: _worded(part, check))
    if len(groups) > 1 and all(words.startswith("under the reporting limit") for words in groups):
        return "under the reporting limit"
    if len(groups) > _MOST_APART:
        return "a limit for each analyte, as its form shows"
    names = {words: {check.analyte: None for check in group if check.analyte} for words, group in groups.items()}
    return "; ".join(
        f"{words} for {listed(names[words])}" if len(groups) > 1 and 0 < len(names[words]) <= _MOST_APART else words
        for words in groups
    )


def _worded(part: Lookup, check: Check) -> str:
    if check.rule == "internal_standard_area":
        return f"{check.criterion} of {_AREA_REFERENCES[part.method.area_reference]}"
    if check.rule != "calibration_fit":
        return _AROUND.get(check.rule, "{}").format(micro(check.criterion))
    model = next(one.model for one in part.calibrations[check.calibration or ""] if one.analyte == check.analyte)
    if check.unit == "%":
        figure = {"average": "RSD", "lowest_standard": "departure of any response factor from their mean"}.get(
            model, "RSE"
        )
    else:
        figure = "r" if check.low == part.limits(check.rule, check.analyte).get("r") else "r²"
    return f"{figure} {check.criterion}"
