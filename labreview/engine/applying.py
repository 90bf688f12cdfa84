"""Applies reviewers' decisions to the data, once each is found to be allowed and still on its basis."""

from hashlib import sha256

from labreview.chemistry.curves import RESPONSE_FACTOR_MODELS
from labreview.chemistry.rounding import plain
from labreview.engine.bench import Bench
from labreview.engine.calibration import Curves
from labreview.engine.decision_log import injection_basis, injection_refusal
from labreview.engine.decisions import Decision
from labreview.engine.outputs import Result
from labreview.engine.phrases import listing
from labreview.engine.rulebook import Channel
from labreview.engine.scope import Scope
from labreview.engine.sequence import InitialCalibration, Slot
from labreview.methods.catalogue import DETECT_CODES


class _RefusedError(Exception):
    pass


class AppliedDecisions:
    """Each method below checks one decision, returns its basis, and applies it if the log finds that it holds."""

    def __init__(self, bench: Bench, scope: Scope, curves: Curves) -> None:
        self._bench, self._scope, self._curves = bench, scope, curves
        self._judged = {slot.key: slot for slot in scope.judged + scope.own}
        self._calibrations = {slot.member_of.key: slot.member_of for slot in scope.needed if slot.member_of}
        self._level_drops: list[tuple[Decision, Slot, InitialCalibration, Channel]] = []
        self.chosen: dict[tuple[str, Channel], Slot] = {}
        self.bases: dict[int, str] = {}
        needed = {slot.key for slot in scope.needed}
        for decision in bench.log.of_kind("reject_injection"):
            if decision.injection not in needed:
                bench.log.settle(decision, injection_refusal(None), "")
        for kind, rule in (
            ("reject_peak", self._reject_peak),
            ("drop_level", self._drop_level),
            ("choose_model", self._choose_model),
            ("report_injection", self._report_injection),
        ):
            for decision in bench.log.of_kind(kind):
                try:
                    rule(decision)
                except _RefusedError as refusal:
                    bench.log.settle(decision, str(refusal), "")
            if kind == "drop_level":
                self._restore_interior_levels()

    def _settle(self, decision: Decision, basis: str) -> bool:
        self.bases[decision.id] = basis
        return self._bench.log.settle(decision, "", basis)

    def _slot(self, decision: Decision) -> Slot:
        if decision.injection not in self._judged:
            raise _RefusedError(injection_refusal(None))
        return self._judged[decision.injection]

    def _channel(self, decision: Decision) -> Channel:
        book = self._bench.book
        if channel := book.find(decision.analyte, decision.detector):
            return channel
        if (name := book.resolve(decision.analyte)) and name not in book.channel:
            raise _RefusedError(f"{name} is calculated from other results; decide on those.")
        where = f" on the {decision.detector}" if decision.detector else ""
        raise _RefusedError(f"The method does not measure {decision.analyte or 'an unnamed analyte'}{where}.")

    def _calibration(self, decision: Decision) -> InitialCalibration:
        if decision.calibration not in self._calibrations:
            raise _RefusedError("The calibration is not part of this review.")
        return self._calibrations[decision.calibration]

    def _peaks(self, slot: Slot, channel: Channel) -> str:
        """As recorded, whatever has been decided about them."""
        table = self._bench.sorter.sort(slot.injection)
        peaks = table.repeats.get(channel) or ([table.found[channel]] if channel in table.found else [])
        if channel.components and channel not in table.stated:
            peaks = [peak for detector, peak in table.in_windows if detector == channel.detector]
        if not peaks and channel in table.amounts:
            return f"an amount of {plain(table.amounts[channel].amount or 0.0, 9)}"
        return f"an area of {plain(sum(sorted(peak.area or 0.0 for peak in peaks)), 9)}" if peaks else ""

    def _levels(self, calibration: InitialCalibration, channel: Channel) -> str:
        points, _ = self._curves.points(calibration, channel)
        digest = sha256(repr([(p.slot.key, f"{p.x:.8e}", f"{p.y:.8e}") for p in points]).encode()).hexdigest()
        return f"{len(points)} standards of {channel.label} (fingerprint {digest[:8]})"

    def _reject_peak(self, decision: Decision) -> None:
        slot, channel = self._slot(decision), self._channel(decision)
        if slot.type in ("calibration", "tune"):
            raise _RefusedError("A peak of a calibration or tune cannot be rejected; drop the level or the injection.")
        if not decision.detector and len(channel.analyte.detectors) > 1:
            raise _RefusedError(f"{channel.name} is measured on more than one detector; say which.")
        if not (peaks := self._peaks(slot, channel)):
            raise _RefusedError(f"Injection {slot.name} has no peak of {channel.label}.")
        if self._settle(decision, f"{peaks} for {channel.label} in injection {slot.name}"):
            self._bench.rejected_peaks.setdefault(slot, set()).add(channel)

    def _drop_level(self, decision: Decision) -> None:
        calibration = self._calibration(decision)
        slot = next((member for member in calibration.members if member.key == decision.injection), None)
        if slot is None:
            raise _RefusedError("The injection is not a standard of this calibration.")
        if not decision.analyte:
            if self._settle(decision, injection_basis(slot.injection)):
                self._curves.dropped.add((slot, None))
            return
        channel = self._channel(decision)
        if all(point.slot is not slot for point in self._curves.points(calibration, channel)[0]):
            raise _RefusedError(f"Injection {slot.name} is not a level of {channel.label}.")
        if self._settle(decision, self._levels(calibration, channel)):
            self._curves.dropped.add((slot, channel))
            self._level_drops.append((decision, slot, calibration, channel))

    def _restore_interior_levels(self) -> None:
        """One analyte may lose levels only from the ends. Judged with every drop made, so their order is immaterial."""
        curves = self._curves
        for decision, slot, calibration, channel in self._level_drops:
            points, _ = curves.points(calibration, channel)
            kept = [point.concentration for point in points if not curves.is_dropped(point.slot, channel)]
            level = next(point.concentration for point in points if point.slot is slot)
            if kept and kept[0] < level < kept[-1]:
                curves.dropped.discard((slot, channel))
                refusal = (
                    f"Injection {slot.name} is an interior level of {channel.label}. One analyte may lose only its "
                    "lowest or highest levels; an interior injection can be dropped only as a whole."
                )
                self._bench.log.settle(decision, refusal, "")

    def _choose_model(self, decision: Decision) -> None:
        calibration, channel, method = self._calibration(decision), self._channel(decision), self._bench.book.method
        model, weighting = decision.model, decision.weighting or "none"
        if model not in method.allowed_models:
            raise _RefusedError(
                f"The method does not allow the model {model!r}, only {listing(method.allowed_models)}."
            )
        if weighting not in (("none",) if model in RESPONSE_FACTOR_MODELS else method.allowed_weightings):
            raise _RefusedError(f"The method does not allow the weighting {weighting!r} with the model {model}.")
        if len(self._curves.choices(calibration, channel)) > 1:
            raise _RefusedError(f"{channel.label} has several curves. Change them on the calibration's page.")
        fitted = self._curves.fit_as(calibration, channel, model, weighting)
        if problem := fitted.problem or fitted.objection:
            raise _RefusedError(f"The model {model} cannot be used for {channel.label}: {problem}.")
        if self._settle(decision, self._levels(calibration, channel)):
            self._curves.models[calibration, channel] = (model, weighting)

    def _report_injection(self, decision: Decision) -> None:
        slot, book = self._slot(decision), self._bench.book
        if slot.type != "sample" or slot.injection.sample != decision.sample:
            raise _RefusedError(f"Injection {slot.name} is not an analysis of sample {decision.sample}.")
        if slot.rejected:
            raise _RefusedError(f"Injection {slot.name} is rejected.")
        channels = [self._channel(decision)] if decision.analyte else book.quantified
        if channels[0] not in book.quantified:
            raise _RefusedError(f"{channels[0].name} is not a reported analyte.")
        names = [s.name for s in self._scope.own if s.type == "sample" and s.sample is slot.sample]
        basis = f"injection{'s' * (len(names) > 1)} {listing(names, most=len(names))} of sample {decision.sample}"
        if decision.analyte:
            basis += f", with {self._peaks(slot, channels[0]) or 'no peak'} in {slot.name}"
        if self._settle(decision, basis):
            self.chosen |= {(decision.sample, channel): slot for channel in channels}


def result_basis(result: Result) -> str:
    rules = sorted({finding.check.split("|")[1] for finding in result.findings})
    source = f" from injection {result.injection}" if result.injection else ""
    causes = f" ({', '.join(rules)})" if rules else ""
    return (
        f"{result.reported} {result.unit}{source}, suggested qualifier {result.suggested_qualifier or 'none'}{causes}"
    )


def override_refusal(result: Result | None, decision: Decision) -> str:
    if result is None:
        return f"The review has no result for {decision.analyte} in sample {decision.sample}."
    if result.problem:
        return "" if decision.qualifier == "R" else "A result without a number can only be R."
    if result.value is None:
        return "" if decision.qualifier in ("U", "UJ", "R") else "A non-detect can be U, UJ or R."
    if decision.qualifier in DETECT_CODES:
        return ""
    return "A detect can be unqualified, J, J+, J-, NJ or R. To make it a non-detect, reject its peak."
