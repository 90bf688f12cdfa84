"""An SDG's own rows of the input tables, which stand in for the uploads that cannot be shared."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from zoneinfo import ZoneInfo

from labreview.documents.plaintext import delimited, plain_number
from labreview.engine.inputs import ReviewInput
from labreview.engine.records import Injection, Sample

_SAMPLE = [name for name in Sample.__struct_fields__ if name != "ph_bound"]
_NO_COLUMNS = {"name", "peaks", "in_file", "foreign_matrix", "foreign_sample"}
_INJECTION = [name for name in Injection.__struct_fields__ if name not in _NO_COLUMNS]
_PEAK = ["detector", "rt", "area", "height", "signal_to_noise", "manual", "amount"]


def input_tables(inputs: ReviewInput) -> Iterator[tuple[str, bytes]]:
    """`inputs` must be shareable already."""
    zone = ZoneInfo(inputs.zone)

    def cells(record: object, names: Sequence[str]) -> list[str]:
        return [_text(getattr(record, name), zone) for name in names]

    samples = [cells(sample, _SAMPLE) for sample in inputs.samples]
    for row, sample in zip(samples, inputs.samples, strict=True):
        row[_SAMPLE.index("ph")] = sample.ph_bound + plain_number(sample.ph)
    yield "samples.csv", delimited([_SAMPLE, *samples])

    component, source = ["analyte", "concentration", "unit"], ["vendor", "lot", "expires", "preparation"]
    standards = (
        [standard.name, *cells(each, component), *cells(standard, source)]
        for standard in inputs.standards
        for each in standard.components
    )
    yield "standards.csv", delimited([["standard", *component, *source], *standards])

    sequence = ([each.name, *cells(each, _INJECTION)] for each in inputs.injections)
    yield "sequence.csv", delimited([["injection", *_INJECTION], *sequence])

    peaks = (
        [
            injection.name,
            injection.run,
            peak.analyte or "",
            *cells(peak, _PEAK),
            " ".join(f"{mass}:{plain_number(abundance)}" for mass, abundance in peak.ions),
        ]
        for injection in inputs.injections
        for peak in injection.peaks
    )
    yield "peaks.csv", delimited([["injection", "run", "analyte", *_PEAK, "ions"], *peaks])


def _text(value: object, zone: ZoneInfo) -> str:
    match value:
        case None:
            return ""
        case bool():
            return "yes" if value else "no"
        case float():
            return plain_number(value)
        case datetime():
            return value.astimezone(zone).isoformat(sep=" ")
        case tuple():
            return " ".join(value)
    return str(value)
