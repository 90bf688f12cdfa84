"""The bench sheet's words, each declared once: the types of injection, and the columns."""

from typing import Literal, NamedTuple

CountsAs = Literal["standard", "of a sample", "batch control", "spike", "blank", "opening check"]


class InjectionKind(NamedTuple):
    name: str  # for the middle of a sentence
    short: str  # for a table
    counts_as: tuple[CountsAs, ...] = ()


INJECTION_TYPES = {
    "calibration": InjectionKind("calibration standard", "calibration standard", ("standard", "opening check")),
    "ccv": InjectionKind("CCV", "CCV", ("standard", "opening check")),
    "second_source": InjectionKind("second-source standard", "second-source standard", ("standard",)),
    "tune": InjectionKind("tune", "tune"),
    "solvent_blank": InjectionKind("solvent blank", "solvent blank", ("blank",)),
    "method_blank": InjectionKind("method blank", "method blank", ("batch control", "blank")),
    "lcs": InjectionKind("LCS", "LCS", ("batch control", "spike")),
    "lcsd": InjectionKind("LCS duplicate", "LCSD", ("batch control", "spike")),
    "sample": InjectionKind("sample", "sample", ("of a sample",)),
    "duplicate": InjectionKind("duplicate", "laboratory duplicate", ("of a sample",)),
    "ms": InjectionKind("matrix spike", "MS", ("of a sample", "spike")),
    "msd": InjectionKind("matrix spike duplicate", "MSD", ("of a sample", "spike")),
}


def counting_as(*traits: CountsAs) -> frozenset[str]:
    """The types that have all these traits."""
    return frozenset(key for key, kind in INJECTION_TYPES.items() if set(traits) <= set(kind.counts_as))


STANDARDS = counting_as("standard")
OPENING_CHECKS = counting_as("opening check")
OF_A_SAMPLE = counting_as("of a sample")
BATCH_QC = counting_as("batch control")
SPIKES = counting_as("spike")
BLANKS = counting_as("blank")
CONTROL_SAMPLES = counting_as("batch control", "spike")
MATRIX_SPIKES = counting_as("of a sample", "spike")


class BenchColumn(NamedTuple):
    label: str
    unit: str = ""

    @property
    def heading(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    @property
    def symbol(self) -> str:
        """As a formula names it."""
        return f"{self.label.lower()} {self.unit}".strip()


BENCH_COLUMNS = {
    "injection": BenchColumn("Injection"),
    "acquired": BenchColumn("Acquired"),
    "instrument": BenchColumn("Instrument"),
    "type": BenchColumn("Type"),
    "batch": BenchColumn("Batch"),
    "sample": BenchColumn("Sample"),
    "standard": BenchColumn("Standard"),
    "surrogate_mix": BenchColumn("Surrogate mix"),
    "dilution": BenchColumn("Dilution"),
    "injection_ul": BenchColumn("Injection", "µL"),
    "sample_ml": BenchColumn("Purged", "mL"),
    "temperature_c": BenchColumn("Temperature", "°C"),
    "headspace_ml": BenchColumn("Headspace", "mL"),
    "water_ml": BenchColumn("Water", "mL"),
    "spike_ul": BenchColumn("Spike", "µL"),
    "wet_weight_g": BenchColumn("Wet weight", "g"),
    "methanol_ml": BenchColumn("Methanol", "mL"),
    "added_ml": BenchColumn("Added", "mL"),
    "extract_ul": BenchColumn("Extract", "µL"),
    "calibration": BenchColumn("Calibration"),
    "tune_verdict": BenchColumn("Tune verdict"),
    "analyst": BenchColumn("Analyst"),
}
