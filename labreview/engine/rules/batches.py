"""Whether all the quality control was run, and what has to be run again."""

from math import ceil

from labreview.engine.casework import Casework
from labreview.engine.phrases import counted, listing
from labreview.engine.scope import shift_controls, shift_start
from labreview.engine.sequence import Batch


def _analysed(case: Casework, sample_type: str) -> int:
    return sum(sample.type == sample_type and bool(case.analyses[sample.lab_id]) for sample in case.bench.samples)


def _spike_pairs(case: Casework) -> tuple[int, int, int]:
    """The MS/MSD pairs run, those needed, and how many of the missing ones an LCS stands in for."""
    limits = case.book.limits("required_qc")
    if "samples_per_spike_pair" not in limits:
        return 0, 0, 0
    parents = [{slot.injection.sample for slot in case.scope.of_type(kind)} for kind in ("ms", "msd")]
    pairs = len(parents[0] & parents[1])
    needed = ceil(sum(s.type != "field_blank" for s in case.bench.samples) / limits["samples_per_spike_pair"])
    controls = sum(len(batch.of_type("lcs")) for batch in case.scope.batches)
    return pairs, needed, min(max(needed - pairs, 0), controls, int(limits.get("lcs_for_pairs", 0)))


def _require(
    case: Casework, what: str, where: str, count: int, needed: float | None, part: str = "", note: str = ""
) -> None:
    if needed:
        statement = f"The number of {what} in {where} is {count}{note}"
        case.judge("required_qc", statement, count, low=needed, strict=False, part=f"{part}{what}")


def _batch_size(batch: Batch) -> int:
    injections = [slot.injection for slot in batch.of_type("sample")]
    return len({(i.foreign, (i.foreign_sample if i.foreign else i.sample) or i.key) for i in injections})


def required_qc(case: Casework) -> None:
    limits = case.book.limits("required_qc")
    blanks = sum(len(batch.of_type("method_blank")) for batch in case.scope.batches)
    _require(case, "method blanks", "the SDG", blanks, limits.get("method_blanks"))
    _require(case, "field blanks", "the SDG", _analysed(case, "field_blank"), limits.get("field_blanks"))
    _require(case, "field duplicates", "the SDG", _analysed(case, "field_duplicate"), limits.get("field_duplicates"))
    pairs, needed, stand_ins = _spike_pairs(case)
    note = f", counting {counted(stand_ins, 'LCS')} in place of a pair" * bool(stand_ins)
    _require(case, "MS/MSD pairs", "the SDG", pairs + stand_ins, needed, note=note)
    for batch in case.scope.batches:
        size, part = _batch_size(batch), f"{batch.key}|"
        controls = max(
            limits.get("batch_lcs", 0), ceil(size / limits["samples_per_lcs"]) if "samples_per_lcs" in limits else 0
        )
        for what, kind, least in (
            ("method blanks", "method_blank", limits.get("batch_method_blanks")),
            ("LCSs", "lcs", controls),
            ("LCS duplicates", "lcsd", limits.get("batch_lcsd")),
        ):
            _require(case, what, batch.label, len(batch.of_type(kind)), least, part)
        if "batch_samples" in limits:
            statement = f"The number of samples in {batch.label} is {size}"
            case.judge(
                "required_qc", statement, size, high=limits["batch_samples"], strict=False, part=f"{part}samples"
            )


def shared_batch(case: Casework) -> None:
    for batch in case.scope.batches:
        blanks = batch.of_type("method_blank")
        runs = {blank.injection.run for blank in blanks}
        borrowing = [s for s in case.scope.samples if s.batch is batch and s.injection.run not in runs]
        if blanks and borrowing:
            used = listing(f"{blank.label} of {case.bench.clock(blank.injection.acquired)}" for blank in blanks)
            message = (
                f"The run that holds {listing(slot.injection.sample for slot in borrowing)} has no method blank in "
                f"{batch.label}, so the batch is taken to continue in another run, with {used}."
            )
            case.note("shared_batch", "warn", message, part=batch.key)


def lcs_substitute(case: Casework) -> None:
    if _spike_pairs(case)[2]:
        message = "An LCS stands in for an MS/MSD pair, which the method allows only where there was too little sample."
        case.note("lcs_substitute", "warn", message)


def shift_qc(case: Casework) -> None:
    for start in dict.fromkeys(start for slot in case.scope.samples if (start := shift_start(slot, case.book))):
        found = shift_controls(start, case.book)
        missing = [
            f"no {name}" for kind, name in (("method_blank", "method blank"), ("lcs", "LCS")) if kind not in found
        ]
        message = f"The shift that began with {start.label} has {listing(missing) or 'a method blank and an LCS'}."
        case.note("shift_qc", "warn" if missing else "pass", message, slot=start)


def rerun(case: Casework) -> None:
    """Samples that a failed CCV, blank or control sample vouched for are run again, or reported as suspect."""
    failed = {
        (check.run, check.injection)
        for check in case.checks.values()
        if check.status == "fail" and check.rule in ("ccv", "method_blank", "lcs_recovery", "lcs_rpd")
    }
    affected = {
        slot: case.bracketed_by(slot)
        if slot.type == "ccv"
        else [s for s in case.scope.samples if s.batch is slot.batch]
        for slot in case.scope.measured
        if (slot.injection.run, slot.name) in failed
    }
    doubtful = {sample for samples in affected.values() for sample in samples}
    for slot, samples in affected.items():
        again: list[str] = []
        suspect: list[str] = []
        for sample in samples:
            name = sample.injection.sample
            sound = any(other.place > sample.place and other not in doubtful for other in case.analyses[name])
            (again if sound else suspect).append(name)
        if not samples:
            continue
        message = f"Since {slot.label} failed, the samples that it vouches for need to be run again."
        if again := [name for name in again if name not in suspect]:
            message += f" Run again with passing quality control: {listing(again, len(again))}."
        if suspect:
            message += f" Not run again, and so reported as suspect: {listing(suspect, len(suspect))}."
        case.note("rerun", "warn" if suspect else "pass", message, slot=slot)


RULES = (required_qc, shared_batch, lcs_substitute, shift_qc, rerun)
