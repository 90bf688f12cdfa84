"""The bench sheet's words, each declared once: the types of injection, and the columns."""

from typing import Literal, NamedTuple

CountsAs = Literal["standard", "of a sample", "batch control", "spike", "blank", "opening check"]


class InjectionKind(NamedTuple):
    name: str  # for the middle of a sentence
    short: str  # for a table
    counts_as: tuple[CountsAs, ...] = ()
    written: str = ""  # what else laboratories call it, parted by commas


INJECTION_TYPES = {
    "calibration": InjectionKind(
        "calibration standard",
        "calibration standard",
        ("standard", "opening check"),
        written="ICAL, STD, CAL, standard, calibration standard, initial calibration, cal std, calib",
    ),
    "ccv": InjectionKind(
        "CCV",
        "CCV",
        ("standard", "opening check"),
        written="CCC, CCS, CCAL, continuing calibration, calibration check, cal check, check standard, "
        "check std, CHKSTD, std check, standard check",
    ),
    "second_source": InjectionKind(
        "second-source standard",
        "second-source standard",
        ("standard",),
        written="ICV, SCV, QCS, 2nd source, initial calibration verification",
    ),
    "tune": InjectionKind("tune", "tune", written="BFB, BFB tune, tune check"),
    "solvent_blank": InjectionKind(
        "solvent blank",
        "solvent blank",
        ("blank",),
        written="SSB, IB, IBLK, ICB, CCB, instrument blank, system blank, system solvent blank",
    ),
    "method_blank": InjectionKind(
        "method blank",
        "method blank",
        ("batch control", "blank"),
        written="LRB, LMB, MB, MBLK, BLK, blank, lab blank, reagent blank, laboratory reagent blank",
    ),
    "lcs": InjectionKind(
        "LCS",
        "LCS",
        ("batch control", "spike"),
        written="LFB, BS, blank spike, laboratory control sample, lab control sample, laboratory fortified blank",
    ),
    "lcsd": InjectionKind(
        "LCS duplicate",
        "LCSD",
        ("batch control", "spike"),
        written="LFBD, BSD, LCS dup, LCS duplicate, LFB dup, blank spike duplicate",
    ),
    "sample": InjectionKind("sample", "sample", ("of a sample",), written="SMP, SAMP, unknown, UNK, field sample"),
    "duplicate": InjectionKind(
        "duplicate",
        "laboratory duplicate",
        ("of a sample",),
        written="DUP, LD, lab dup, lab duplicate, laboratory duplicate, sample duplicate, matrix duplicate",
    ),
    "ms": InjectionKind("matrix spike", "MS", ("of a sample", "spike"), written="matrix spike, LFM, LFSM"),
    "msd": InjectionKind(
        "matrix spike duplicate",
        "MSD",
        ("of a sample", "spike"),
        written="matrix spike duplicate, matrix spike dup, MS dup, LFMD, LFSMD",
    ),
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
OF_A_STANDARD = STANDARDS | SPIKES  # those that name the standard they hold
TWO_TYPES = (("ccv", "lcs"), ("ccv", "lcsd"), ("second_source", "lcs"))  # what one injection can serve as


class BenchColumn(NamedTuple):
    label: str
    unit: str = ""
    written: str = ""  # its other headings, parted by commas; a table that has two is read by the earlier

    @property
    def heading(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    @property
    def symbol(self) -> str:
        """As a formula names it."""
        return f"{self.label.lower()} {self.unit}".strip()


BENCH_COLUMNS = {
    "injection": BenchColumn(
        "Injection",
        written="injection name, injection id, data file, file name, file, inj, injection no, inj no, "
        "injection number, "
        "data file name, run id",
    ),
    "acquired": BenchColumn(
        "Acquired",
        written="date acquired, acquired at, acquisition date, acq date time, date time, injection date, injected, "
        "analyzed, analysed, date analyzed, analysis date, run date, date, acquisition time, injection time, "
        "timestamp",
    ),
    "instrument": BenchColumn("Instrument", written="instrument name, instrument id, inst"),
    "type": BenchColumn("Type", written="injection type, sample type, qc type"),
    "also": BenchColumn("Also", written="second type"),
    "batch": BenchColumn("Batch", written="batch id, qc batch, prep batch, batch no"),
    "sample": BenchColumn("Sample", written="lab id, lab sample id, sample id, sample name"),
    "standard": BenchColumn("Standard", written="standard name, standard id, std, std id"),
    "surrogate_mix": BenchColumn(
        "Surrogate mix", written="surrogate, surrogates, surrogate standard, surr mix, is mix"
    ),
    "dilution": BenchColumn("Dilution", written="dilution factor, df, dil, dil factor, diln, dil fac"),
    "multiplier": BenchColumn(
        "Multiplier", written="sample multiplier, mult, multiplication factor, multiplier factor"
    ),
    "injection_ul": BenchColumn("Injection", "µL", written="injection volume, injection vol, inj vol, inj volume"),
    "sample_ml": BenchColumn(
        "Purged", "mL", written="sample volume, sample vol, purge volume, purge vol, volume purged, purged ml"
    ),
    "temperature_c": BenchColumn("Temperature", "°C", written="temperature, temp"),
    "headspace_ml": BenchColumn("Headspace", "mL", written="headspace, headspace volume, headspace vol"),
    "water_ml": BenchColumn("Water", "mL", written="water, water volume, water vol"),
    "spike_ul": BenchColumn("Spike", "µL", written="spike, spike volume, spike vol"),
    "wet_weight_g": BenchColumn("Wet weight", "g", written="wet weight, sample weight, weight, sample g"),
    "methanol_ml": BenchColumn("Methanol", "mL", written="methanol, methanol volume, meoh"),
    "added_ml": BenchColumn("Added", "mL", written="added, added volume, volume added"),
    "extract_ul": BenchColumn("Extract", "µL", written="extract, extract volume, extract purged"),
    "calibration": BenchColumn("Calibration", written="calibration id, calibration name, ical id, cal id"),
    "tune_verdict": BenchColumn("Tune verdict", written="tune result, bfb result"),
    "analyst": BenchColumn("Analyst", written="operator"),
}
