"""Whether all the quality control was run, and what has to be run again."""

from collections.abc import Iterable
from math import ceil

from labreview.chemistry.rounding import within
from labreview.engine.analysis import Analysis
from labreview.engine.checking import Checker, Touched
from labreview.engine.phrases import counted, duration, listing, upper_first
from labreview.engine.scope import shift_controls, shift_start
from labreview.engine.sequence import Batch, Slot, hours_between
from labreview.methods.bench import INJECTION_TYPES
from labreview.methods.catalogue import ESTIMATED, rule

_REQUIRED = {
    "method_blanks": "Method blanks in the SDG",
    "field_blanks": "Field blanks in the SDG",
    "field_duplicates": "Field duplicates in the SDG",
    "samples_per_spike_pair": "Samples for each MS/MSD pair",
    "lcs_for_pairs": "Pairs that an LCS may stand in for",
    "batch_method_blanks": "Method blanks in each batch",
    "batch_lcs": "LCSs in each batch",
    "batch_lcsd": "LCSDs in each batch",
    "samples_per_lcs": "Samples in a batch for each LCS",
    "batch_samples": "Most samples in a batch",
    "control_hours": "Hours within which a blank or LCS vouches for an injection that is not an extract",
}
_BENEATH = {"batch_method_blanks": 1, "control_hours": 24}


def _spike_pairs(work: Analysis) -> tuple[int, int, int]:
    """The MS/MSD pairs run, those needed, and how many of the missing ones an LCS stands in for."""
    limits = work.book.limits("required_qc")
    if "samples_per_spike_pair" not in limits:
        return 0, 0, 0
    parents = [
        {slot.injection.sample or slot.injection.foreign_sample for slot in work.scope.of_type(kind)}
        for kind in ("ms", "msd")
    ]
    pairs = len(parents[0] & parents[1])
    needed = ceil(
        sum(s.type != "field_blank" and s.matrix != "gas" for s in work.samples) / limits["samples_per_spike_pair"]
    )
    controls = sum(len(batch.of_type("lcs")) for batch in work.scope.batches)
    return pairs, needed, min(max(needed - pairs, 0), controls, int(limits.get("lcs_for_pairs", 0)))


def _require(
    check: Checker,
    what: str,
    batch: Batch | None,
    count: int,
    needed: float | None,
    note: str = "",
    touches: Touched = (),
) -> None:
    if needed:
        at = check.on(part=f"{batch.key}|{what}" if batch else what)
        says = f"The number of {what} in {batch.label if batch else 'the SDG'} is {count}{note}"
        at.within(count, needed, None, "", says, touches, strict=False)


def _require_control(work: Analysis, check: Checker, batch: Batch, kind: str, needed: float | None) -> None:
    """Results that no control vouches for are estimates. Without a blank, that is only the detects."""
    controls, name, hours = batch.of_type(kind), INJECTION_TYPES[kind].name, check.limits.get("control_hours")

    def unvouched(slots: Iterable[Slot]) -> Touched:
        return work.results(slots, None, lambda outcome: kind == "lcs" or outcome.value is not None)

    touched = () if controls or hours is None else unvouched(work.in_batch(batch))
    _require(check, f"{name}s", batch, len(controls), needed, touches=touched)
    for slot in work.in_batch(batch) if needed and controls and hours else ():
        nearest = min(controls, key=lambda control: abs(control.hours - slot.hours))
        apart, preparation = abs(hours_between(nearest, slot)), work.bench.preparation(slot)
        if not (within(apart, high=hours) or (preparation and preparation.extracted)):
            says = f"The time between {slot.label} and the nearest {name} of {batch.label}, {nearest.name}, "
            check.on(slot, part=name).within(
                apart, None, hours, "hours", f"{says}was {duration(apart, hours)}", unvouched([slot])
            )


@rule("Required quality control", "batch", ESTIMATED, _REQUIRED, per="", general={}, beneath=_BENEATH, rerun=True)
def required_qc(work: Analysis, check: Checker) -> None:
    """The SDG and each batch hold their blanks, controls and duplicates (Region 1 §5.2; MassDEP VPH §10.1.4)."""
    limits, analysed = check.limits, [sample.type for sample in work.samples if work.analyses[sample.lab_id]]
    if work.is_sdg and {sample.matrix for sample in work.samples} != {"gas"}:
        blanks = sum(len(batch.of_type("method_blank")) for batch in work.scope.batches)
        _require(check, "method blanks", None, blanks, limits.get("method_blanks"))
        _require(check, "field blanks", None, analysed.count("field_blank"), limits.get("field_blanks"))
        _require(check, "field duplicates", None, analysed.count("field_duplicate"), limits.get("field_duplicates"))
        pairs, needed, stand_ins = _spike_pairs(work)
        note = f", counting {counted(stand_ins, 'LCS')} in place of a pair" * bool(stand_ins)
        _require(check, "MS/MSD pairs", None, pairs + stand_ins, needed, note)
    for batch in work.scope.batches:
        injections = [slot.injection for slot in batch.of_type("sample")]
        size = len({(i.foreign, (i.foreign_sample if i.foreign else i.sample) or i.key) for i in injections})
        controls = max(limits.get("batch_lcs", 0), ceil(size / limits.get("samples_per_lcs", float("inf"))))
        _require_control(work, check, batch, "method_blank", limits.get("batch_method_blanks"))
        _require_control(work, check, batch, "lcs", controls)
        _require(check, "LCS duplicates", batch, len(batch.of_type("lcsd")), limits.get("batch_lcsd"))
        if "batch_samples" in limits:
            says = f"The number of samples in {batch.label} is {size}"
            check.on(part=f"{batch.key}|samples").within(size, None, limits["batch_samples"], "", says, strict=False)


@rule("Matrix spike in each batch", "batch", per="")
def batch_spike(work: Analysis, check: Checker) -> None:
    """Each batch has a matrix spike, with its duplicate or a duplicate sample (8260D 9.6)."""
    for batch in work.scope.batches:
        whole = batch.of_type("ms") and batch.of_type("msd", "duplicate")
        fact = "has a matrix spike and a duplicate" if whole else "lacks a matrix spike or a duplicate"
        check.on(part=batch.key).note("pass" if whole else "warn", f"{upper_first(batch.label)} {fact}.")


@rule("Batch continued in another run", "batch", always=True)
def shared_batch(work: Analysis, check: Checker) -> None:
    """A run that borrows its batch's method blank from another run says so."""
    for batch in work.scope.batches:
        blanks = batch.of_type("method_blank")
        runs = {blank.injection.run for blank in blanks}
        if blanks and (borrowing := [slot for slot in work.in_batch(batch) if slot.injection.run not in runs]):
            used = listing(f"{blank.label} of {work.bench.clock(blank.injection.acquired)}" for blank in blanks)
            check.on(part=batch.key).warn(
                f"The run that holds {listing(slot.injection.sample for slot in borrowing)} has no method blank in "
                f"{batch.label}, so the batch is taken to continue in another run, with {used}."
            )


@rule("LCS in place of a matrix spike pair", "sdg")
def lcs_substitute(work: Analysis, check: Checker) -> None:
    """An LCS replaces a pair only for want of sample (Region 1 §10.8)."""
    if _spike_pairs(work)[2]:
        check.warn(
            "An LCS stands in for an MS/MSD pair, which the method allows only where there was too little sample."
        )


@rule("Quality control in each shift", "batch", limits={"hours": "Length of a shift, hours*"}, per="")
def shift_qc(work: Analysis, check: Checker) -> None:
    """Each shift has a method blank and an LCS (D5790 §14.5, §14.6)."""
    for start in dict.fromkeys(start for slot in work.scope.samples if (start := shift_start(slot, work.book))):
        found, names = shift_controls(start, work.book), {"method_blank": "no method blank", "lcs": "no LCS"}
        missing = listing(name for kind, name in names.items() if kind not in found)
        message = f"The shift that began with {start.label} has {missing or 'a method blank and an LCS'}."
        check.on(start).note("warn" if missing else "pass", message)


@rule("Reanalysis after failed quality control", "batch")
def rerun(work: Analysis, check: Checker) -> None:
    """Samples that a failed CCV, blank or LCS vouched for are run again, or are suspect (MassDEP VPH §10.4.4)."""
    rules = ("ccv", "method_blank", "lcs_recovery", "lcs_rpd")
    failed = {(c.run, c.injection) for c in work.checks.values() if c.status == "fail" and c.rule in rules}
    affected = {
        slot: list(work.bracketed_by(slot) if slot.type == "ccv" else work.in_batch(slot.batch))
        for slot in work.scope.measured
        if (slot.injection.run, slot.name) in failed
    }
    doubtful = {sample for samples in affected.values() for sample in samples}

    def repeated(slot: Slot) -> bool:
        return any(other.place > slot.place and other not in doubtful for other in work.analyses[slot.injection.sample])

    for slot, samples in (pair for pair in affected.items() if pair[1]):
        suspect = [sample.injection.sample for sample in samples if not repeated(sample)]
        message = f"Since {slot.label} failed, the samples that it vouches for need to be run again."
        if again := [sample.injection.sample for sample in samples if sample.injection.sample not in suspect]:
            message += f" Run again with passing quality control: {listing(again, len(again))}."
        if suspect:
            message += f" Not run again, and so reported as suspect: {listing(suspect, len(suspect))}."
        check.on(slot).note("warn" if suspect else "pass", message)


@rule("Hand edit", "sample", always=True, since=2)
def manual_edit(work: Analysis, check: Checker) -> None:
    """What a person changed is shown with its effect, and the approver must accept it where it changed a result."""
    # That compares whole reviews, so `engine.edits` makes these checks last.
