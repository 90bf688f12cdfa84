"""One method's review as a report prints it: only the calibrations and injections that its results rest on."""

from collections.abc import Sequence
from functools import cached_property

from labreview.chemistry.traces import Scans, Trace
from labreview.documents.dossier import Dossier, Part
from labreview.documents.lookup import Lookup, key_of
from labreview.documents.phrases import QUALIFIERS, entered, minute
from labreview.engine.grouping import grouped
from labreview.engine.outputs import Calibration, Result
from labreview.engine.records import Injection, Peak
from labreview.engine.tentative import TentativeResult
from labreview.methods.bench import BENCH_COLUMNS
from labreview.peaks.identification import renamed
from labreview.peaks.retention import trace_detectors

OUTSIDE_SCOPE, SUBCONTRACTED = "‡", "◊"
_OF_A_CALIBRATION = ("calibration", "second_source")
_CHECKS = (*_OF_A_CALIBRATION, "ccv", "solvent_blank", "tune")

Signals = tuple[Sequence[Trace], Sequence[Scans]]


class Printed(Lookup):
    def __init__(self, part: Part, dossier: Dossier) -> None:
        super().__init__(part)
        self.dossier = dossier
        if self.analyses:
            serving, shown = self._rested_on()
            self.calibrations = {key: curves for key, curves in self.calibrations.items() if key in serving}
            self.own = [injection for injection in self.own if injection.key in shown]

    def _rested_on(self) -> tuple[set[str | None], set[str | None]]:
        """The keys of those calibrations, and of those injections. The rest is history, for rules that look back."""
        judged = {*self.measurements, *(key for key, place in self.brackets.items() if place.rejected)}
        shown: set[str | None] = {
            one.key for one in self.own if one.sample in self.samples or (one.type not in _CHECKS and one.key in judged)
        }
        places = self.brackets
        shown |= {check for key in shown if key in places for check in (places[key].opening, places[key].closing)}
        serving = {places[key].calibration for key in shown if key in places} - {None}
        shown |= {
            key_of(level) for key in serving for curve in self.calibrations.get(key or "", ()) for level in curve.levels
        }
        runs = {self.injections[key].run for key in shown if key in self.injections}
        for one in (one for one in self.own if one.key in places and one.type in _CHECKS):
            place = places[one.key]
            vouches = place.calibration in serving and (one.key in judged or one.type in _OF_A_CALIBRATION)
            if vouches or (one.run in runs and (place.rejected or not serving)):
                shown.add(one.key)
        return serving, shown | {places[key].tune for key in shown if key in places}

    @cached_property
    def internal_standards(self) -> dict[str, int]:
        """The number by which the report knows each."""
        names = (analyte.name for analyte in self.method.analytes if analyte.role == "internal_standard")
        return {name: number for number, name in enumerate(names, 1)}

    @cached_property
    def tentative(self) -> dict[str, list[TentativeResult]]:
        return grouped(self.review.tentative, lambda one: one.sample)

    @cached_property
    def searched(self) -> set[str]:
        """The samples in which other compounds were sought."""
        keys = {search.injection for search in self.inputs.searches}
        return {one.sample for one in self.of_type("sample") if one.key in keys and not self.rejected(one.key)}

    @cached_property
    def meanings(self) -> dict[str, tuple[str, str]]:
        """By qualifier: what is printed for it, and what that means."""
        own = {code.qualifier: code for code in self.method.codes}
        return {
            key: (own[key].printed, own[key].meaning or meaning) if key in own else (key, meaning)
            for key, meaning in QUALIFIERS.items()
        }

    def code(self, qualifier: str) -> str:
        return self.meanings.get(qualifier, (qualifier, ""))[0]

    def marks(self, result: Result) -> str:
        sample = self.samples[result.sample]
        if sample.subcontracted_to:
            return SUBCONTRACTED
        return OUTSIDE_SCOPE * self.dossier.laboratory.outside_scope(self.method.key, sample.matrix, result.analyte)

    def when(self, injection: Injection) -> str:
        return "Not recorded" if injection.untimed else minute(injection.acquired, self.zone)

    def amounts(self, injection: Injection) -> list[str]:
        """ "wet weight 15 g": each volume and weight that the bench sheet gives."""
        given = ((column, getattr(injection, name, None)) for name, column in BENCH_COLUMNS.items() if column.unit)
        return [
            f"{column.label.lower()} {entered(value)} {column.unit}" for column, value in given if value is not None
        ]

    def curve_name(self, curve: Calibration) -> str:
        return self.analyte(curve.analyte, curve.detector) + (f", curve {curve.curve}" if curve.curve else "")

    def peak(self, injection: Injection, analyte: str, detector: str) -> Peak | None:
        named = (peak for peak in injection.peaks if peak.area and peak.analyte and peak.detector in (detector, ""))
        return next((peak for peak in named if self.resolve(peak.analyte or "") == analyte), None)

    def signals(self, key: str, *, with_scans: bool = True) -> Signals:
        """Under the method's names for its detectors. They are read anew each time."""
        traces, scans = self.dossier.traces.get(key, ()), self.dossier.scans.get(key, ()) if with_scans else ()
        detectors = trace_detectors(traces, self.injections[key].peaks, self.method)
        return renamed(traces, detectors), renamed(scans, detectors)
