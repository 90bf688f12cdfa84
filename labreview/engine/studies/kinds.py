"""Every kind of study: the columns and options that it reads, and how it is computed."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from labreview.engine.studies import (
    capability,
    control_chart,
    linearity,
    mdl,
    mdl_verification,
    noise,
    precision,
    retention,
    selectivity,
    trueness,
    uncertainty,
)
from labreview.engine.studies.inputs import Options, Row, RowType, StudyInput
from labreview.engine.studies.outcome import Outcome, Section, worst


class StudyError(ValueError):
    """The input is not a study's at all. Data that merely give no answer are not an error: they give reasons."""


@dataclass(frozen=True, kw_only=True)
class Kind:
    key: str
    title: str
    purpose: str
    reference: str
    compute: Callable[[Sequence[Row], Options], Iterator[Section]]
    required: tuple[str, ...]  # columns
    optional: tuple[str, ...] = ()
    types: tuple[RowType, ...] = ()  # what the column `type` may hold
    options: tuple[str, ...] = ()  # those that a person chooses
    headline: tuple[str, ...]  # the figures of the summary table

    @property
    def columns(self) -> tuple[str, ...]:
        return (*self.required, *self.optional, "detector", "excluded")


_THESIS = "Karmacharya 2015"
_PRECISION = ("concentration", "matrix", "date", "batch")
_SPIKES = ("concentration", "batch", "instrument", "matrix", "identified", "reporting_limit")

KINDS = {
    kind.key: kind
    for kind in (
        Kind(
            key="linearity",
            title="Linearity and working range",
            purpose="Residuals, Mandel, RIKILT, standardized areas and lack of fit, with the line's LOD and LOQ.",
            reference=f"ISO 8466-1; {_THESIS}, §1.7",
            compute=linearity.linearity,
            required=("analyte", "concentration", "area"),
            options=("model", "weighting", "unknown", "min_r_squared", "min_standards"),
            headline=("n", "slope", "intercept", "r_squared", "mandel_statistic", "lod", "loq"),
        ),
        Kind(
            key="precision",
            title="Repeatability",
            purpose="The scatter of 7 or more replicates in one batch, after Grubbs' test, with its LOD and LOQ.",
            reference=f"{_THESIS}, §1.7.8 and §3.3.1",
            compute=precision.repeatability,
            required=("analyte", "result"),
            optional=_PRECISION,
            options=("grubbs_sides", "max_rsd"),
            headline=("n", "mean", "sd", "rsd_pct", "lod", "loq"),
        ),
        Kind(
            key="intermediate-precision",
            title="Intermediate precision",
            purpose="The same, for replicates on different days.",
            reference=f"{_THESIS}, §1.7.8 and §3.3.2",
            compute=precision.intermediate_precision,
            required=("analyte", "result"),
            optional=_PRECISION,
            options=("grubbs_sides", "max_rsd"),
            headline=("n", "mean", "sd", "rsd_pct", "lod", "loq"),
        ),
        Kind(
            key="signal-to-noise",
            title="LOD and LOQ from signal-to-noise",
            purpose="The concentrations that would give ratios of 3 and 10, from the lowest standard.",
            reference=f"{_THESIS}, §1.8.3 and §1.8.4",
            compute=noise.signal_to_noise,
            required=("analyte", "concentration", "signal_to_noise"),
            headline=("lowest", "signal_to_noise", "lod", "loq"),
        ),
        Kind(
            key="recovery",
            title="Recovery by matrix",
            purpose="Mean recovery and RSD of 7 or more spikes, for each matrix and level.",
            reference=f"{_THESIS}, §3.6",
            compute=trueness.recovery,
            required=("analyte", "concentration", "result"),
            optional=("matrix", "parent", "date", "on_curve"),
            options=("recovery_low", "recovery_high", "max_rsd", "grubbs_sides"),
            headline=("n", "recovery_pct", "rsd_pct"),
        ),
        Kind(
            key="proficiency",
            title="Proficiency test",
            purpose="The z-score of each result against the scheme's assigned value.",
            reference=f"{_THESIS}, §1.8.6",
            compute=trueness.proficiency,
            required=("analyte", "result", "concentration", "sd"),
            optional=("matrix", "date"),
            headline=("result", "assigned", "z_score"),
        ),
        Kind(
            key="selectivity",
            title="Selectivity",
            purpose="Retention times, ions, resolution, column efficiency, peak shape and clear blanks.",
            reference=f"{_THESIS}, §1.5.1, §3.1 and §3.7",
            compute=selectivity.selectivity,
            required=("analyte", "rt"),
            optional=("type", "ions", "area", "width", "half_width", "front", "back"),
            types=("standard", "blank"),
            options=("dead_time", "column_length"),
            headline=("rt", "resolution", "plates", "asymmetry", "blank_pct"),
        ),
        Kind(
            key="uncertainty",
            title="Uncertainty budget",
            purpose="Precision, the standards and interpolation, combined for each analyte and matrix.",
            reference=f"{_THESIS}, §3.8",
            compute=uncertainty.uncertainty,
            required=("type",),
            optional=(
                *("analyte", "matrix", "concentration", "result", "parent", "on_curve", "area"),
                *("item", "nominal", "tolerance"),
            ),
            types=("spike", "standard", "purity", "glassware"),
            options=("coverage",),
            headline=("precision_pct", "standards_pct", "interpolation_pct", "expanded_pct"),
        ),
        Kind(
            key="mdl",
            title="Method detection limit",
            purpose="The initial MDL, from spikes and method blanks (revision 2) or from spikes alone (1.11).",
            reference="40 CFR 136, Appendix B",
            compute=mdl.mdl,
            required=("analyte", "type", "result"),
            optional=("date", "prepared", *_SPIKES, "round"),
            types=("spike", "blank"),
            options=("revision", "percentile"),
            headline=("spikes", "blanks", "mdl_spikes", "mdl_blanks", "mdl"),
        ),
        Kind(
            key="mdl-verification",
            title="Ongoing MDL verification",
            purpose="Whether an MDL may stay, from the last 24 months of spikes and method blanks.",
            reference="40 CFR 136, Appendix B, revision 2",
            compute=mdl_verification.mdl_verification,
            required=("analyte", "type", "result", "date"),
            optional=("existing_mdl", "original_level", *_SPIKES),
            types=("spike", "blank"),
            options=("as_of", "blank_window", "percentile", "adopt_new", "new_instrument"),
            headline=("spikes", "blanks", "existing_mdl", "mdl_recalculated", "blanks_above_pct", "mdl"),
        ),
        Kind(
            key="mdl-noise",
            title="MDL from noise",
            purpose="LOQ and MDL from the areas of 7 solvent blanks and the calibration's slope.",
            reference="MassDEP VPH, revision 1.1, Appendix 7, §5.2",
            compute=noise.mdl_from_noise,
            required=("analyte", "area", "slope"),
            optional=("reporting_limit",),
            headline=("n", "sd", "loq", "mdl"),
        ),
        Kind(
            key="capability",
            title="Demonstration of capability",
            purpose="One analyst's accuracy and precision on replicate control samples.",
            reference="MassDEP VPH, revision 1.1, Appendix 7; ASTM D5790, §14.3",
            compute=capability.capability,
            required=("analyte", "concentration", "result"),
            optional=("type", "date", "analyst", "reporting_limit", "highest_standard", "second_source"),
            types=("spike", "blank"),
            options=("protocol",),
            headline=("n", "recovery_pct", "rsd_pct", "blank_mean"),
        ),
        Kind(
            key="retention-windows",
            title="Retention time windows",
            purpose="3 SD of the retention times of 3 injections over 72 hours.",
            reference="MassDEP VPH, revision 1.1, §9.3",
            compute=retention.retention_windows,
            required=("analyte", "rt"),
            optional=("date", "instrument"),
            headline=("n", "mean_rt", "sd", "half_width"),
        ),
        Kind(
            key="column-equivalence",
            title="Column equivalence",
            purpose="The RPD of one standard's results on the required column and on its substitute.",
            reference="MassDEP VPH, revision 1.1, §6.3.2",
            compute=retention.column_equivalence,
            required=("analyte", "column", "result"),
            headline=("first", "second", "rpd"),
        ),
        Kind(
            key="control-chart",
            title="Control chart of a table",
            purpose="2 and 3 SD limits from the first points of a series, and run rules on the rest.",
            reference="ASTM D5790, §14.3.4",
            compute=control_chart.control_chart,
            required=("analyte", "result"),
            optional=("date", "instrument"),
            options=("baseline_points",),
            headline=("n", "mean", "sd", "signals"),
        ),
    )
}


def usable_size(value: float) -> bool:
    """Whether squares and ratios of such numbers stay finite and above zero."""
    return math.isfinite(value) and (not value or 1e-30 <= abs(value) <= 1e30)


def compute(study: StudyInput) -> Outcome:
    if study.kind not in KINDS:
        raise StudyError(f"There is no study {study.kind!r}. Choose from {', '.join(KINDS)}.")
    if not study.rows:
        raise StudyError("A study needs at least one row of data.")
    if study.kind == "mdl-verification" and not all(row.date for row in study.rows):
        raise StudyError("A verification needs the date of every spike and blank.")
    for record in (*study.rows, study.options):
        for name in record.__struct_fields__:
            value = getattr(record, name)
            for one in value if isinstance(value, tuple) else (value,):
                if isinstance(one, float) and not usable_size(one):
                    raise StudyError(f"{name} is {one:g}, which is not a number of a usable size.")
    sections = list(KINDS[study.kind].compute(study.rows, study.options))
    return Outcome(kind=study.kind, status=worst(section.status for section in sections), sections=sections)
