"""One method's inputs and review, indexed for writing about them."""

from collections.abc import Iterable
from functools import cached_property

from labreview.documents.dossier import Part
from labreview.documents.phrases import INJECTION_TYPES, listed, minute
from labreview.engine.decisions import Decision
from labreview.engine.derivations import Derivations
from labreview.engine.grouping import grouped
from labreview.engine.outputs import Calibration, Check, Level, Measurement, Result
from labreview.engine.phrases import model_name
from labreview.engine.records import Injection, Standard, injection_key
from labreview.engine.rulebook import Rulebook
from labreview.methods.catalogue import rule_title
from labreview.methods.definition import Resolver


def key_of(found: Check | Measurement | Level) -> str:
    """The key of the injection that it is about, or nothing."""
    return injection_key(found.run or "", found.injection) if found.injection else ""


class Lookup:
    def __init__(self, part: Part) -> None:
        self.inputs, self.review = part.inputs, part.review
        self.method, self.plan, self.zone = part.inputs.method, part.inputs.plan, part.inputs.zone
        self.resolve = Resolver(self.method)
        self.samples = {sample.lab_id: sample for sample in part.inputs.samples}
        self.analytes = {analyte.name: analyte for analyte in self.method.analytes}
        self.sequence = sorted(part.inputs.injections, key=lambda one: (one.instrument, one.acquired, one.key))
        self.injections = {injection.key: injection for injection in self.sequence}
        self.own = [injection for injection in self.sequence if not injection.foreign]
        self.brackets = {injection_key(one.run, one.injection): one for one in part.review.sequence}
        self.results = grouped(part.review.results, lambda result: result.sample)
        self.checks = grouped(part.review.checks, lambda check: check.rule)
        self.check = {check.id: check for check in part.review.checks}
        self.calibrations = grouped(part.review.calibrations, lambda curve: curve.calibration)
        self._names = grouped(self.own, lambda injection: injection.name)

    @cached_property
    def derivations(self) -> Derivations:
        return Derivations(self.inputs)

    @cached_property
    def book(self) -> Rulebook:
        """The general rules, the method and the plan, in their layers."""
        return Rulebook(self.method, self.plan, self.inputs.edition)

    @cached_property
    def measurements(self) -> dict[str, list[Measurement]]:
        return grouped(self.review.measurements, key_of)

    @cached_property
    def checks_on(self) -> dict[str, list[Check]]:
        """By injection key."""
        return grouped(self.review.checks, key_of)

    @cached_property
    def analyses(self) -> dict[str, list[Injection]]:
        """Each sample's injections, in the order they were made."""
        injections = (one for one in self.own if one.type == "sample" and one.sample in self.samples)
        return grouped(sorted(injections, key=lambda one: one.acquired), lambda one: one.sample)

    @cached_property
    def batches(self) -> dict[str, list[Injection]]:
        """The sample injections of each."""
        return grouped(self.of_type("sample"), self.batch)

    @cached_property
    def _lapsed(self) -> dict[int, str]:
        lapsed = (one for one in self.review.decisions if not one.applied)
        return {one.decision: one.problem or "A later decision replaced it." for one in lapsed}

    @cached_property
    def standards(self) -> list[Standard]:
        """Those that the sequence names."""
        used = {name for one in self.own for name in (one.standard, one.surrogate_mix)}
        return [standard for standard in self.inputs.standards if standard.name in used]

    @cached_property
    def rejected_peaks(self) -> set[tuple[str, str]]:
        """Each as its injection's key and its analyte."""
        rejections = (one for one in self.inputs.decisions if one.kind == "reject_peak" and not self.outcome(one))
        return {(one.injection, one.analyte) for one in rejections}

    @cached_property
    def _measured(self) -> dict[tuple[str, str], list[Measurement]]:
        return grouped(self.review.measurements, lambda one: (key_of(one), one.analyte))

    @cached_property
    def _curves(self) -> dict[tuple[str, str], list[Calibration]]:
        return grouped(self.review.calibrations, lambda one: (one.calibration, one.analyte))

    def measurement(self, key: str, analyte: str | None, detector: str | None = None) -> Measurement | None:
        found = self._measured.get((key, analyte or ""), ())
        return next((one for one in found if not detector or one.detector == detector), None)

    def curve(self, measurement: Measurement | None) -> Calibration | None:
        if measurement is None:
            return None
        found = self._curves.get((measurement.calibration or "", measurement.analyte), ())
        own = [one for one in found if one.detector == measurement.detector]
        return next((one for one in own if one.curve == measurement.curve), own[0] if own else None)

    def of_rule(self, *rules: str) -> list[Check]:
        return [check for rule in rules for check in self.checks.get(rule, ())]

    def on(self, key: str, *rules: str) -> list[Check]:
        return [check for check in self.checks_on.get(key, ()) if check.rule in rules]

    def of_type(self, *types: str) -> list[Injection]:
        return [injection for injection in self.own if injection.type in types or injection.also in types]

    def batch(self, injection: Injection) -> str:
        return self.brackets[injection.key].batch if injection.key in self.brackets else injection.batch

    def rejected(self, key: str) -> bool:
        return key in self.brackets and self.brackets[key].rejected

    def dilution(self, injection: Injection) -> float:
        """The whole factor, with a smaller injection or extract volume in it."""
        measured = self.measurements.get(injection.key)
        return max(one.dilution_factor for one in measured) if measured else injection.dilution

    def concentration(self, injection: Injection, analyte: str) -> float | None:
        """In the injection's standard, or else in its surrogate mix."""
        mixes = (
            one for name in (injection.standard, injection.surrogate_mix) for one in self.standards if one.name == name
        )
        return next(
            (one.concentration for mix in mixes for one in mix.components if self.resolve(one.analyte) == analyte), None
        )

    def limits(self, rule: str, analyte: str | None = None) -> dict[str, float]:
        """As they stand under the project's plan."""
        return self.book.limits(rule, self.book.find(analyte) if analyte else None)

    def title(self, rule: str) -> str:
        return rule_title(rule, self.method)

    def name(self, key: str | None) -> str:
        """An injection's name, with its run only where the name alone would be ambiguous."""
        injection = self.injections.get(key or "")
        if injection is None:
            return key or ""
        if injection.foreign:
            return "(masked)"
        return injection.key if len(self._names[injection.name]) > 1 else injection.name

    def what(self, injection: Injection) -> str:
        """ "CCV", "sample L01", "MS of L01"."""
        kind = "/".join(INJECTION_TYPES[each] for each in (injection.type, injection.also) if each)
        if injection.foreign:
            return "another client's sample"
        if not injection.sample:
            return kind
        return f"{kind} {injection.sample}" if injection.type == "sample" else f"{kind} of {injection.sample}"

    def described(self, key: str) -> str:
        injection = self.injections.get(key)
        return f"injection {self.name(key)}" + (f" ({self.what(injection)})" if injection else "")

    def calibration_name(self, key: str) -> str:
        if key not in self.calibrations:
            return f"calibration {self.name(key)}"
        first = self.calibrations[key][0]
        return f"calibration of {minute(first.started, self.zone)}" + (
            f" on {first.instrument}" if first.instrument else ""
        )

    def subject(self, check: Check) -> str:
        """What a check is about, the analyte apart."""
        if check.injection:
            return self.described(key_of(check))
        if check.sample:
            return f"sample {check.sample}"
        return self.calibration_name(check.calibration) if check.calibration else ""

    def analyte(self, name: str | None, detector: str | None = None) -> str:
        """With its detector, where it has two."""
        known = self.analytes.get(name or "")
        return f"{name} ({detector})" if known and detector and len(known.detectors) > 1 else name or ""

    def which(self, results: Iterable[Result]) -> str:
        """ "Methane in L01 and L02; all analytes in L03": samples that share their analytes are named together."""
        phrases = {}
        for sample, chosen in grouped(results, lambda result: result.sample).items():
            names = dict.fromkeys(result.analyte for result in chosen)
            others = [result.analyte for result in self.results[sample] if result.analyte not in names]
            if len(names) > 1 and not others:
                phrases[sample] = "all analytes"
            elif len(names) > max(6, 2 * len(others)):
                phrases[sample] = f"all analytes except {listed(others)}"
            else:
                phrases[sample] = listed(names)
        return "; ".join(
            f"{phrase} in {listed(samples)}" for phrase, samples in grouped(phrases, phrases.__getitem__).items()
        )

    def decided(self, decision: Decision) -> str:
        """What a reviewer decided, as an instruction without its full stop."""
        analyte = self.analyte(decision.analyte, decision.detector)
        injection, name = self.described(decision.injection), self.name(decision.injection)
        calibration, some = self.calibration_name(decision.calibration), analyte or "all analytes"
        qualifier = f"the qualifier {decision.qualifier}" if decision.qualifier else "no qualifier"
        model = model_name(decision.model, decision.weighting)
        return {
            "report_injection": f"Report {some} in {decision.sample} from injection {name}",
            "reject_injection": f"Reject {injection}",
            "reject_peak": f"Reject the {analyte} peak in {injection}",
            "override_qualifier": f"Give {analyte} in {decision.sample} {qualifier}",
            "choose_model": f"Fit {analyte} in the {calibration} with the model “{model}”",
            "drop_level": f"Drop injection {name} from the {calibration} for {some}",
        }[decision.kind]

    def outcome(self, decision: Decision) -> str:
        """Why a decision is not in force, or nothing where it is."""
        return self._lapsed.get(decision.id, "")
