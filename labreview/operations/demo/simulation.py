"""A simulated instrument: standards, calibrations and batches for any built-in method, with chromatograms."""

import random
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np
from msgspec.structs import replace

from labreview.chemistry.traces import Scans, Trace
from labreview.engine.records import Baseline, Component, Injection, InjectionType, Peak, Sample, Standard, StandardUnit
from labreview.methods.definition import Analyte, Method
from labreview.operations.demo.spectra import OTHERS, fragments, simulated_scans

Amounts = Mapping[str, float]  # by analyte, as injected: ppmv, or ug/L as purged

_LEVELS = {
    "dissolved-gases": (10, 100, 1000, 5000, 10000),
    "vph": (1, 5, 25, 100, 200),
    "purgeable-voc": (0.5, 2, 10, 40, 80),
    "epa-8260d": (1, 5, 20, 50, 100),
    "spme-voc": (0.1, 0.2, 0.4, 0.7, 1),
}
_MINUTES_APART = {"dissolved-gases": 8, "vph": 42, "purgeable-voc": 22, "epa-8260d": 22, "spme-voc": 40}
_RETENTION = {
    "dissolved-gases": {"Methane": 0.92, "Ethene": 1.84, "Ethane": 2.31},
    "vph": {
        **{"n-Pentane": 7.0, "2-Methylpentane": 8.65, "Methyl tert-butyl ether": 9.18, "2,2,4-Trimethylpentane": 13.42},
        **{"Benzene": 14.25, "Toluene": 20.11, "n-Nonane": 24.11, "Ethylbenzene": 24.46, "m,p-Xylene": 24.66},
        **{"o-Xylene": 25.75, "n-Decane": 27.4, "1,2,4-Trimethylbenzene": 28.64, "n-Butylcyclohexane": 29.3},
        **{"Naphthalene": 33.05, "2,5-Dibromotoluene": 35.21},
    },
}
_HUMPS = {"Unadjusted C5-C8 Aliphatics": 15.5, "Unadjusted C9-C12 Aliphatics": 28.5, "C9-C10 Aromatics": 29.3}
_GOOD_TUNE = (
    (50, 21400),
    (75, 52100),
    (95, 104000),
    (96, 7010),
    (173, 410),
    (174, 83200),
    (175, 6150),
    (176, 81100),
    (177, 5380),
)
_GAS_VIAL = {"headspace_ml": 6.0, "water_ml": 54.0}
_SOIL_VIAL = {"wet_weight_g": 15.0, "methanol_ml": 15.0, "added_ml": 1.0, "extract_ul": 100.0}
_PURGED_VIAL = {"wet_weight_g": 5.2}
_STOCK_PPMV, _SPIKE_UL, _SOIL_SPIKE_UG = 10_000, 400.0, 50
_PEAK_SD, _HUMP_SD = 0.025, 1.2  # minutes
_NOISE = 0.012


class Simulator:
    def __init__(self, method: Method, instrument: str, seed: int = 0, levels: Sequence[float] = ()) -> None:
        self.method, self.instrument = method, instrument
        self._random = random.Random(f"{instrument} {seed}")
        prepared = {each.key for each in method.preparations_of()}
        self._gas, self._extracts = "headspace" in prepared, "methanol" in prepared
        self._levels = levels or _LEVELS[method.key]
        self._compounds = [each for each in method.analytes if each.role not in ("range", "adjusted_range", "total")]
        self._spiked = [each.name for each in self._compounds if each.role in ("target", "component")]
        self._added = [each.name for each in self._compounds if each.role in ("surrogate", "internal_standard")]
        self._middle = self._levels[len(self._levels) // 2]
        steady = random.Random(method.key)  # the same for every instrument and seed
        self._response = {
            each.name: steady.uniform(0.85, 1.15) * (1500 if self._gas else 25_000) for each in method.analytes
        }
        if self._gas:
            self._response |= {"Methane": 790.0, "Ethane": 1540.0, "Ethene": 1500.0}
        self._rt = _RETENTION.get(method.key) or {each.name: 1.6 + 0.24 * at for at, each in enumerate(self._compounds)}
        self._ions = {
            each.name: [(mz, steady.uniform(25, 70)) for mz in each.secondary_ions] for each in self._compounds
        }
        self._quantitation_ions = {each.quant_ion for each in self._compounds if each.quant_ion}
        self._clock = datetime.min

    def standards(self, expires: date) -> list[Standard]:
        def mix(name: str, amounts: Amounts, unit: StandardUnit, lot: str, how: str) -> Standard:
            parts = tuple(Component(analyte=each, concentration=amount, unit=unit) for each, amount in amounts.items())
            return Standard(
                name=self._mix(name),
                components=parts,
                vendor=f"Simulated vendor {lot}",
                lot=f"{lot}-01",
                expires=expires,
                preparation=how,
            )

        unit: StandardUnit = "ppmv" if self._gas else "ug/L"
        how = f"Diluted from the stock in {'nitrogen' if self._gas else 'reagent water'} on the day of use (simulated)."
        mixes = [mix(f"{level:g}", self._standard(level), unit, "A", how) for level in self._levels]
        mixes.append(
            mix("SPIKE", dict.fromkeys(self._spiked, _STOCK_PPMV if self._gas else self._middle), unit, "B", how)
        )
        if self._added:
            mixes.append(mix("SURR", dict.fromkeys(self._added, self._middle), unit, "A", how))
        if self._extracts:
            for name, analytes in (("SOIL-SPIKE", self._spiked), ("SOIL-SURR", self._added)):
                mixes.append(mix(name, dict.fromkeys(analytes, _SOIL_SPIKE_UG), "ug", "B", "In methanol (simulated)."))
        return mixes

    def calibration(self, start: datetime) -> list[Injection]:
        self._clock = start
        made = [*self._tune(), *(self._check("calibration", level) for level in self._levels)]
        if "second_source" in self.method.rules:
            amounts = dict.fromkeys([*self._spiked, *self._added], _STOCK_PPMV if self._gas else self._middle)
            peaks, mix = tuple(self._peaks(amounts)), self._mix("SURR") if self._added else ""
            made.append(self._injection("second_source", peaks, standard=self._mix("SPIKE"), surrogate_mix=mix))
        return made

    def batch(
        self, start: datetime, samples: Sequence[Sample], truth: Mapping[str, Amounts], blank: Amounts | None = None
    ) -> list[Injection]:
        """The samples with all the QC that the method asks for. One that is over range is diluted and run again."""
        self._clock = start
        soil = samples[0].matrix == "soil"
        made = [*self._tune(), self._check("ccv", self._middle)]
        if not self._gas:
            made.append(self._vial("lcs", None, {}, soil))
        made.append(self._vial("method_blank", None, blank or {}, soil))
        made += (self._vial("sample", sample, truth.get(sample.lab_id, {}), soil) for sample in samples)
        for sample in samples:
            amounts = truth.get(sample.lab_id, {})
            highest = max((amount for name, amount in amounts.items() if name in self._spiked), default=0)
            if highest > self._levels[-1]:
                made.append(self._vial("sample", sample, amounts, soil, dilution=int(highest // self._levels[-1]) + 1))
        made += (self._vial(kind, samples[0], truth.get(samples[0].lab_id, {}), soil) for kind in ("ms", "msd"))
        if self.method.ranges:
            made.append(self._vial("lcsd", None, {}, soil))
        if self.method.closing_check:
            made.append(self._check("ccv", self._middle))
        return [replace(each, batch=f"B{start:%y%m%d}") for each in made]

    def traces(self, injection: Injection, points: int = 3000) -> list[Trace]:
        """Signals whose peaks have the injection's areas, in signal times seconds."""
        times = np.linspace(0, max(self._rt.values()) + 1, points)
        noise = np.random.default_rng(self._random.getrandbits(32))
        found = []
        for detector in self.method.detectors:
            values = noise.normal(0, 4, points)
            for peak in injection.peaks:
                if peak.detector == detector and peak.area:
                    centre, sd = (peak.rt, _PEAK_SD) if peak.rt else (_HUMPS[peak.analyte or ""], _HUMP_SD)
                    values += _height(peak.area, sd) * np.exp(-0.5 * ((times - centre) / sd) ** 2)
            found.append(Trace(detector, times, values.round(), "counts"))
        return found

    def signals(
        self, injection: Injection, others: Amounts | None = None, *, crowded: bool = False
    ) -> tuple[list[Trace], list[Scans]]:
        """Scans where the method has a tune, and else traces. `others` are non-targets, by their size."""
        if not self.method.tune:
            return self.traces(injection), []
        eluting: list[tuple[float, Mapping[int, float]]] = []
        for peak in injection.peaks:
            ions = dict(peak.ions)
            if peak.area:
                ions |= fragments(self.method.analyte(peak.analyte or ""), taken=self._quantitation_ions)
            scale = peak.area / 100 if peak.area else _PEAK_SD * 60 * 2.6
            eluting.append((peak.rt or 0, {mz: share * scale for mz, share in ions.items()}))
        for name, share in (others or {}).items():
            _, rt, spectrum = OTHERS[name]
            scale = share * self._middle * 60_000 / sum(spectrum.values())
            eluting.append((rt, {mz: abundance * scale for mz, abundance in spectrum.items()}))
        scans = simulated_scans(
            eluting, max(self._rt.values()) + 1, _PEAK_SD, self._random.getrandbits(32), crowded=crowded
        )
        return [scans.total()], [scans]

    def _mix(self, name: str) -> str:
        return f"{self.method.key.split('-')[-1 if self._gas or self.method.tune else 0].upper()}-{name}"

    def _standard(self, level: float) -> dict[str, float]:
        surrogates = [each.name for each in self._compounds if each.role == "surrogate"]
        return dict.fromkeys([*self._spiked, *surrogates], level)

    def _tune(self) -> list[Injection]:
        peak = Peak(analyte="BFB", detector="MS", rt=11.4, ions=_GOOD_TUNE)
        return [self._injection("tune", (peak,))] if self.method.tune else []

    def _check(self, kind: InjectionType, level: float) -> Injection:
        amounts = dict.fromkeys(self._added, self._middle) | self._standard(level)
        mix = self._mix("SURR") if self.method.tune else ""
        return self._injection(kind, tuple(self._peaks(amounts)), standard=self._mix(f"{level:g}"), surrogate_mix=mix)

    def _vial(
        self, kind: InjectionType, sample: Sample | None, amounts: Amounts, soil: bool, dilution: float = 1
    ) -> Injection:
        spiked = kind in ("lcs", "lcsd", "ms", "msd")
        bench: dict[str, Any] = {"sample": sample.lab_id if sample else "", "dilution": float(dilution)}
        added = dict.fromkeys(self._spiked if spiked else (), float(self._middle))
        surrogates = dict.fromkeys(self._added, float(self._middle))
        if self._gas:
            bench |= _GAS_VIAL | ({"spike_ul": _SPIKE_UL} if spiked else {})
            added = {name: self._spiked_ppmv(self.method.analyte(name)) for name in added}
        elif soil and not self._extracts:
            bench |= _PURGED_VIAL
        elif soil:
            bench |= _SOIL_VIAL
            extract_ml = 16 + 15 * ((sample and sample.moisture_pct) or 0) / 100
            purged = _SOIL_SPIKE_UG / extract_ml * 1000 / 50
            added, surrogates = dict.fromkeys(added, purged), dict.fromkeys(surrogates, purged / dilution)
        found = {name: amounts.get(name, 0) / dilution + added.get(name, 0) for name in {**amounts, **added}}
        prefix = "SOIL-" if soil and self._extracts else ""
        bench["standard"] = self._mix(f"{prefix}SPIKE") if spiked else ""
        bench["surrogate_mix"] = self._mix(f"{prefix}SURR") if self._added else ""
        return self._injection(kind, tuple(self._peaks(found | surrogates)), **bench)

    @staticmethod
    def _spiked_ppmv(gas: Analyte) -> float:
        """At 25 °C: the spike's mass, shared between headspace and water."""
        weight, water = gas.molecular_weight or 0, _GAS_VIAL["water_ml"]
        density = weight * 273 / (22.4 * 298)
        per_ppmv = density * _GAS_VIAL["headspace_ml"] / water / 1000 + 55.5 * weight / dict(gas.henry)[25] / 1000
        return density * _STOCK_PPMV * _SPIKE_UL / 1e6 / water / per_ppmv

    def _peaks(self, amounts: Amounts) -> Iterator[Peak]:
        for name, amount in amounts.items():
            analyte = self.method.analyte(name)
            for detector in self.method.detectors_of(analyte) if amount else ():
                area = round(amount * self._response[name] * self._random.gauss(1, _NOISE))
                if analyte.role == "range":
                    yield Peak(analyte=name, detector=detector, area=area, height=round(_height(area, _HUMP_SD)))
                    continue
                rt, height = round(self._rt[name] + self._random.gauss(0, 0.003), 3), _height(area, _PEAK_SD)
                ions = [(mz, round(share + self._random.gauss(0, 1.5))) for mz, share in self._ions[name]]
                yield Peak(
                    analyte=name,
                    detector=detector,
                    rt=rt,
                    area=area,
                    height=round(height),
                    signal_to_noise=round(height / 8, 1),
                    ions=((analyte.quant_ion, 100), *ions) if analyte.quant_ion and self.method.tune else (),
                    baseline=Baseline(start=rt - 4 * _PEAK_SD, end=rt + 4 * _PEAK_SD),
                )

    def _injection(self, kind: InjectionType, peaks: tuple[Peak, ...], **bench: Any) -> Injection:
        acquired = self._clock
        self._clock += timedelta(minutes=_MINUTES_APART[self.method.key])
        if self._gas:
            bench |= {"injection_ul": 300.0, "temperature_c": 25.0}
        return Injection(
            name=f"{acquired:%m%d-%H%M}", acquired=acquired, instrument=self.instrument, type=kind, peaks=peaks, **bench
        )


def biased(
    injections: Sequence[Injection], kind: str, analyte: str, factor: float, *, which: int = 0
) -> list[Injection]:
    """Plants a fault: one analyte's area is scaled, in one injection of a type."""
    chosen = [each for each in injections if each.type == kind][which]
    peaks = tuple(
        replace(peak, area=round(peak.area * factor)) if peak.analyte == analyte and peak.area else peak
        for peak in chosen.peaks
    )
    return [replace(each, peaks=peaks) if each is chosen else each for each in injections]


def _height(area: float, sd_minutes: float) -> float:
    return float(area / (sd_minutes * 60 * np.sqrt(2 * np.pi)))
