"""Every rule that the engine can run, with the limits and qualifier actions that a method may give it."""

from msgspec import Struct

from labreview.methods.definition import Method, Rule

DETECT_CODES = ("", "J", "J+", "J-", "NJ", "R")
NONDETECT_CODES = ("", "UJ", "R")
ACTION_LABELS = {
    "detect": "Detects",
    "nondetect": "Non-detects",
    "detect_high": "Detects, when high",
    "detect_low": "Detects, when low",
    "nondetect_high": "Non-detects, when high",
    "nondetect_low": "Non-detects, when low",
    "nondetect_severe": "Non-detects, when far out",
}
CONSTANT_LABELS = {
    "kelvin": "0 °C in kelvin",
    "molar_volume_l": "Molar volume of a gas at 0 °C, L",
    "water_mol_per_l": "Moles in a litre of water",
    "purge_volume_ul": "Water purged, µL",
    "nominal_extract_ul": "Extract purged when undiluted, µL",
    "range_limit_factor": "A range's reporting limit, times the lowest standard of one component",
}


class RuleKind(Struct, frozen=True):
    title: str
    limits: dict[str, str] = {}  # each limit's name and label
    required: tuple[str, ...] = ()  # the limits that it cannot do without
    actions: dict[str, str] = {}  # the default qualifier table; empty where the rule qualifies nothing


def _kind(title: str, actions: dict[str, str] | None = None, /, **limits: str) -> RuleKind:
    """A label that ends in an asterisk marks a required limit."""
    required = tuple(name for name, label in limits.items() if label.endswith("*"))
    return RuleKind(title, {name: label.rstrip("*") for name, label in limits.items()}, required, actions or {})


_ESTIMATED = {"detect": "J", "nondetect": "UJ"}
_LOSS = {"detect": "J-", "nondetect": "UJ"}
_IMPRECISE = {"detect": "J", "nondetect": ""}
_UNQUALIFIED = {"detect": "", "nondetect": ""}
_BIASED = {"detect_high": "J+", "detect_low": "J-", "nondetect_high": "", "nondetect_low": "UJ"}
_RECOVERED = {**_BIASED, "nondetect_severe": "R"}
_RECOVERY = {"low": "Lowest recovery, %*", "high": "Highest recovery, %*", "severe": "Far out under, %"}
_RPD = {"high": "Highest RPD, %*"}
_DUPLICATE = {**_RPD, "rl_multiple": "Judged where both exceed this many times their reporting limit"}
_BLANK = {
    "concentration": "Limit, in the method's unit",
    "rl_fraction": "Limit as a fraction of the reporting limit, where no concentration is given (1 if empty)",
    "cleanup_pct": "For a range, also at most this % of the strictest cleanup standard",
    "multiple": "Qualifies results under this many times the blank*",
}

RULES: dict[str, RuleKind] = {
    "holding_time": _kind(
        "Holding time",
        {**_LOSS, "nondetect_severe": "R"},
        days="Days from collection*",
        days_soil="Days from collection, for soil",
        severe_multiple="Far out past this many times the holding time",
    ),
    "preservation": _kind(
        "Preservation",
        _LOSS,
        ph="Highest pH*",
        ph_basic="Lowest pH with trisodium phosphate",
        methanol_hours="Hours until soil is in methanol",
    ),
    "receipt_temperature": _kind("Receipt temperature", _LOSS, high="Highest, °C*", warn_low="Warn under, °C"),
    "methanol_ratio": _kind("Methanol to soil ratio", _UNQUALIFIED, low="Lowest, mL/g*", high="Highest, mL/g*"),
    "headspace_fraction": _kind("Headspace fraction", _ESTIMATED, low="Least share of the vial, %*"),
    "tune": _kind("Mass spectrometer tune", {"detect": "R", "nondetect": "R"}, hours="Length of a shift, hours*"),
    "tune_frequency": _kind("Tune frequency", _ESTIMATED, hours="Hours since the tune*"),
    "calibration_levels": _kind(
        "Calibration levels",
        _ESTIMATED,
        minimum="Fewest levels*",
        minimum_quadratic="Fewest for a quadratic",
        minimum_cubic="Fewest for a cubic",
        narrow_span="A narrow span is up to, -fold",
        narrow_minimum="Fewest for a narrow span",
        medium_span="A medium span is up to, -fold",
        medium_minimum="Fewest for a medium span",
    ),
    "calibration_fit": _kind(
        "Calibration fit",
        _ESTIMATED,
        rsd="Highest RSD of response factors, %",
        warn_rsd="Warn from an RSD of, %",
        r_squared="Lowest r² of a regression",
        r="Lowest r of a regression",
        rse="Highest relative standard error of a regression, %",
        rikilt="For the lowest standard's factor: each factor within this % of their mean",
    ),
    "calibration_signal_to_noise": _kind("Signal to noise of the lowest standard", _ESTIMATED, low="Lowest ratio*"),
    "calibration_set": _kind("Calibration as a whole", _ESTIMATED, rsd="RSD under, %*", share="In at least, %*"),
    "calibration_streak": _kind("Calibrations in a row", _ESTIMATED, rsd="RSD above, %*", most="At most, in a row*"),
    "second_source": _kind("Second-source standard", _ESTIMATED, difference="Largest difference, %*"),
    "ccv": _kind(
        "Continuing calibration",
        _BIASED,
        difference="Largest difference, %*",
        warn_difference="Warn beyond, %",
        regression_difference="Largest difference with a regression, %",
    ),
    "ccv_set": _kind("Continuing calibration as a whole", _BIASED, difference="Within, %*", share="In at least, %*"),
    "ccv_streak": _kind(
        "Continuing calibrations in a row", _BIASED, difference="Beyond, %*", most="At most, in a row*"
    ),
    "ccv_frequency": _kind(
        "Continuing calibration frequency",
        _ESTIMATED,
        opening_hours="Hours since the opening check",
        bracket_hours="Hours from opening to closing check",
        samples="Sample injections between checks",
    ),
    "ccv_sensitivity": _kind(
        "Sensitivity",
        _ESTIMATED,
        of_last="Least % of the last CCV's area",
        of_calibration="Least % of the calibration's*",
    ),
    "internal_standard_area": _kind("Internal standard area", _ESTIMATED, low="Lowest, %*", high="Highest, %*"),
    "internal_standard_retention": _kind(
        "Internal standard retention time", _UNQUALIFIED, seconds="Largest shift of a CCV from the middle standard, s*"
    ),
    "identification": _kind(
        "Identification",
        {"detect": "NJ"},
        sd_multiple="Retention window, standard deviations*",
        minutes="Narrowest window, minutes either way*",
        ion_floor="Ions judged are above, % of the base peak*",
        ion_points="Largest difference in abundance, points*",
    ),
    "method_blank": _kind("Method blank", {"detect": "J+"}, **_BLANK),
    "field_blank": _kind("Field blank", {"detect": "J+"}, **_BLANK),
    "surrogate_recovery": _kind(
        "Surrogate recovery", _RECOVERED, **_RECOVERY, wet_pct="Moisture that excuses reanalysis is over, %"
    ),
    "lcs_recovery": _kind("Laboratory control sample recovery", _RECOVERED, **_RECOVERY),
    "lcs_rpd": _kind("Laboratory control sample precision", _IMPRECISE, **_RPD),
    "ms_recovery": _kind(
        "Matrix spike recovery", _RECOVERED, **_RECOVERY, parent_multiple="Only warn where the parent is over, × spike"
    ),
    "ms_rpd": _kind("Matrix spike precision", _IMPRECISE, **_RPD),
    "duplicate_rpd": _kind("Laboratory duplicate precision", _IMPRECISE, **_DUPLICATE),
    "field_duplicate_rpd": _kind("Field duplicate precision", _IMPRECISE, **_DUPLICATE),
    "over_range": _kind("Calibration range", {"detect": "J"}),
    "quantitation_limit": _kind("Required reporting limit", _UNQUALIFIED, required="In the method's unit"),
    "required_qc": _kind(
        "Required quality control",
        method_blanks="Method blanks in the SDG",
        field_blanks="Field blanks in the SDG",
        field_duplicates="Field duplicates in the SDG",
        samples_per_spike_pair="Samples for each MS/MSD pair",
        lcs_for_pairs="Pairs that an LCS may stand in for",
        batch_method_blanks="Method blanks in each batch",
        batch_lcs="LCSs in each batch",
        batch_lcsd="LCSDs in each batch",
        samples_per_lcs="Samples in a batch for each LCS",
        batch_samples="Most samples in a batch",
    ),
    # The rest only ever warn.
    "calibration_read_back": _kind("Standards read back", error="Largest error, %*", lowest_error="At the lowest, %*"),
    "mandel": _kind("Mandel's linearity test", confidence="Confidence, %*"),
    "response_factors": _kind("Response factors of the gases", difference="Largest difference, %*"),
    "lowest_standard": _kind("Lowest standard against the required reporting limit"),
    "component_calibration": _kind("Calibration of single components", rsd="Highest RSD, %*"),
    "component_ccv": _kind("Continuing calibration of single components", difference="Largest difference, %*"),
    "component_recovery": _kind("Recovery of single components", low="Lowest recovery, %*", high="Highest, %*"),
    "ccv_area_rise": _kind("Rise in area", rise="Largest rise, %*"),
    "compounds_found": _kind("Compounds found in a standard", share="At least, %*"),
    "retention_window": _kind("Retention window"),
    "window_age": _kind("Retention windows since the column was changed"),
    "resolution": _kind("Resolution", valley="Valley under, % of the mean height; set it for each analyte judged"),
    "carry_over": _kind("Carry-over", share="Of the injection before, %*"),
    "over_range_carry_over": _kind("Carry-over from an over-range sample"),
    "dilution_level": _kind("Level reached by a dilution", low="Least % of the highest standard*"),
    "vial_reuse": _kind("Re-injection from one vial", share="Headspace already withdrawn under, %*"),
    "injection_volume": _kind("Injection volume"),
    "temperature_record": _kind("Temperature record", hours="Most hours between readings*"),
    "blank_order": _kind("Method blank before the samples"),
    "shift_qc": _kind("Quality control in each shift", hours="Length of a shift, hours*"),
    "spike_source": _kind("Source of the spike"),
    "spike_level": _kind("Level of the matrix spike", high="Most % of the highest standard*"),
    "lcs_substitute": _kind("LCS in place of a matrix spike pair"),
    "rerun": _kind("Reanalysis after failed quality control"),
    "confirmation": _kind("Confirmation by GC/MS"),
    "dechlorination": _kind("Dechlorination"),
    "field_blank_present": _kind("Field or trip blank"),
    "sdg_size": _kind("Size of the SDG", samples="Most samples*", days="Most days of collection*"),
    "quarterly_checks": _kind("Quarterly checks"),
    "mdl": _kind(
        "Method detection limit",
        days="Oldest, days*",
        concentration="Under, in the method's unit",
        rl_fraction="Under this fraction of the reporting limit",
    ),
    "capability": _kind("Demonstration of capability", days="Oldest, days"),
}

# These look at the data themselves. They run for every method, and have nothing to set.
DATA_RULES = {
    "no_calibration": "No calibration",
    "calculation": "Calculation",
    "not_analysed": "Sample not analysed",
    "unknown_analyte": "Unknown analyte name",
    "unknown_detector": "Unknown detector",
    "unknown_sample": "Unknown sample",
    "duplicate_peak": "Two peaks with one name",
    "shared_peak": "Two analytes with one peak",
    "empty_injection": "Injection without peaks",
    "summed_range": "Range summed from a peak list",
    "shared_batch": "Batch continued in another run",
    "bench_sheet": "Bench sheet",
    "calibration_standard": "Calibration standard",
    "expired_standard": "Expired standard",
    "below_reporting_limit": "Result under the reporting limit",
    "uncertainty": "Measurement uncertainty",
    "control_chart": "Control chart",
    "plan": "Project's quality plan",
}
# These judge a sample, an injection or a batch as a whole, so an analyte cannot have limits of its own for them.
WHOLE_RULES = frozenset(
    {
        "holding_time", "preservation", "receipt_temperature", "methanol_ratio", "headspace_fraction", "tune",
        "tune_frequency", "calibration_set", "ccv_set", "ccv_frequency", "required_qc", "response_factors",
        "compounds_found", "dilution_level", "vial_reuse", "temperature_record", "shift_qc", "sdg_size", "capability",
    }
)  # fmt: skip
COMPONENT_RULES = frozenset({"component_calibration", "component_ccv", "component_recovery"})


def new_rule(name: str, *, section: str = "", strict: bool = False, **limits: float) -> Rule:
    """A row for a method's rule table, with the rule's usual title and qualifiers."""
    kind = RULES[name]
    return Rule(title=kind.title, section=section, limits=limits, strict=strict, actions=dict(kind.actions))


def rule_title(name: str, method: Method | None = None) -> str:
    """The heading for any check's `rule`."""
    if method is not None and name in method.rules:
        return method.rules[name].title
    return RULES[name].title if name in RULES else DATA_RULES.get(name, name)
