"""A simulated SDG without noise: every area is 1000 times its concentration, so a figure can sit on a limit."""

from datetime import UTC, datetime, timedelta

from msgspec.structs import replace

from labreview.engine.basis import basis_of, refusal
from labreview.engine.decisions import Decision
from labreview.engine.editions import NEWEST
from labreview.engine.inputs import ReviewInput
from labreview.engine.records import Component, Injection, Peak, Sample, Standard
from labreview.engine.review import review
from labreview.engine.standing import Standing
from labreview.methods.library import builtin
from labreview.methods.plan import Plan

GASES, VPH, VOC, SPME = "dissolved-gases", "vph", "purgeable-voc", "spme-voc"
EPA_8260D, EPA_624 = "epa-8260d", "epa-624.1"
BY_MS = (VOC, EPA_8260D, EPA_624)
START = datetime(2026, 3, 9, 7, tzinfo=UTC)
DAY = START.date()
LEVELS = (1, 5, 25, 100, 200)
BFB = {50: 20, 75: 50, 95: 100, 96: 7, 173: 0.4, 174: 80, 175: 6, 176: 78, 177: 5}
SURROGATE = "2,5-Dibromotoluene"
LIGHT, HEAVY, AROMATICS = "Unadjusted C5-C8 Aliphatics", "Unadjusted C9-C12 Aliphatics", "C9-C10 Aromatics"
MAIN = {GASES: "Methane", VPH: "Benzene", VOC: "Benzene", SPME: "MTBE", EPA_8260D: "Benzene", EPA_624: "Benzene"}
_VPH_ORDER = (
    "n-Pentane;2-Methylpentane;Methyl tert-butyl ether;2,2,4-Trimethylpentane;Benzene;Toluene;n-Nonane;Ethylbenzene;"
    "m,p-Xylene;o-Xylene;n-Decane;1,2,4-Trimethylbenzene;n-Butylcyclohexane;Naphthalene;2,5-Dibromotoluene"
)
_TEN_TARGETS_AND_SURROGATES = (
    "Vinyl chloride;Chloroform;Benzene;Bromodichloromethane;Toluene;Dibromochloromethane;Bromoform;Naphthalene;"
    "1,2-Dichloroethane-d4;Toluene-d8"
)
_GAS = {"Methane": (16, 41300), "Ethane": (30, 30200), "Ethene": (28, 11400)}


def mg_per_l(gas):
    """For one ppmv at 25 °C, 6 mL over 54 mL, straight from the guidance's equations."""
    weight, henry = _GAS[gas]
    return weight * 273 / (22.4 * 298) * 6 / 54_000 + 55.5 * weight / (henry * 1000)


def spike_ppmv(gas):
    """What 100 µL of the 10,000 ppmv stock adds to the headspace."""
    return _GAS[gas][0] * 273 / (22.4 * 298) * 10_000 * 100 / 1e6 / 54 / mg_per_l(gas)


def short_voc(key=VOC):
    """Ten calibrated compounds, so that one of them is exactly a tenth."""
    method, names = (
        builtin(key),
        _TEN_TARGETS_AND_SURROGATES.replace("Naphthalene", "Acrolein" if key == EPA_624 else "Naphthalene"),
    )
    totals = tuple(total for total in method.totals if total.name == "Total trihalomethanes")
    wanted = [*names.split(";"), *(total.name for total in totals)]
    kept = [a for a in method.analytes if a.name in wanted or a.role == "internal_standard"]
    return replace(method, analytes=tuple(kept), totals=totals)


class Sdg:
    """Calibration cal1 to cal5 a week earlier; then ccv1, lcs, mb, s1, s2, fd, tb, dup, ms, msd, lcsd, ccv2.

    S1 and its field duplicate FD hold 50 of the method's main analyte, as injected; S2 and TB hold nothing.
    """

    def __init__(self, key, *, method=None, soil=False):
        self.key, self.soil = key, soil
        self.method = method or (short_voc(key) if key in BY_MS else builtin(key))
        self.main, self.plan, self.standing, self.decisions = MAIN[key], Plan(), Standing(), []
        self.edition, self.curves = NEWEST, []
        self.samples, self.standards, self.injections = {}, {}, {}
        self.compounds = self._named("target", "component")
        self._surrogates, self._internal = self._named("surrogate"), self._named("internal_standard")
        order = _VPH_ORDER.split(";") if key == VPH else [analyte.name for analyte in self.method.analytes]
        self.rt = {name: 2.0 + place for place, name in enumerate(order)}
        for level in LEVELS:
            self.standard(f"L{level}", dict.fromkeys(self.compounds + self._surrogates, level))
        unit = "ug" if soil else None
        self.standard("MIX", dict.fromkeys(self._surrogates, 40) | dict.fromkeys(self._internal, 10), unit=unit)
        self.standard("SPIKE", dict.fromkeys(self.compounds, 10_000 if key == GASES else 40), lot="B", unit=unit)
        self.calibrate("cal", -168)
        if key in (GASES, EPA_8260D):
            self.add("icv", "second_source", -167, standard="L25")
        if key in BY_MS:
            self.add("tune", "tune", -0.1)
        self.add("ccv1", "ccv", 0, standard="L25")
        self.add("lcs", "lcs", 0.1, standard="SPIKE")
        self.add("mb", "method_blank", 0.2)
        self.add_sample("S1", 0.3, amounts={self.main: 50})
        self.add_sample("S2", 0.4)
        self.add_sample("FD", 0.5, amounts={self.main: 50}, type="field_duplicate", parent="S1")
        self.add_sample("TB", 0.6, type="field_blank")
        self.add("dup", "duplicate", 0.7, sample="S1", amounts={self.main: 50})
        self.add("ms", "ms", 0.8, sample="S2", standard="SPIKE")
        self.add("msd", "msd", 0.9, sample="S2", standard="SPIKE")
        self.add("lcsd", "lcsd", 1, standard="SPIKE")
        self.add("ccv2", "ccv", 2, standard="L25")

    def _named(self, *roles):
        return [analyte.name for analyte in self.method.analytes if analyte.role in roles]

    def standard(self, name, amounts, *, lot="A", unit=None, **fields):
        unit = unit or self.method.calibration_unit
        parts = tuple(
            Component(analyte=analyte, concentration=amount, unit=unit) for analyte, amount in amounts.items()
        )
        self.standards[name] = Standard(name=name, components=parts, vendor="Vendor", lot=lot, **fields)

    def calibrate(self, prefix, hours, **fields):
        if self.key in BY_MS:
            self.add(f"{prefix}tune", "tune", hours - 0.1, **fields)
        for number, level in enumerate(LEVELS, 1):
            self.add(f"{prefix}{number}", "calibration", hours + number / 10, standard=f"L{level}", **fields)

    def add_sample(self, lab_id, hours, *, amounts=None, **fields):
        kept = (
            {"matrix": "soil", "preservative": "methanol", "moisture_pct": 0} if self.soil else {"preservative": "HCl"}
        )
        logged = {"collected": START - timedelta(days=2), "ph": 1.5, "receipt_temp_c": 4} | kept | fields
        self.samples[lab_id] = Sample(lab_id=lab_id, **logged)
        self.add(lab_id.lower(), "sample", hours, sample=lab_id, amounts=amounts)

    def add(self, name, kind, hours, *, amounts=None, **fields):
        vial = kind not in ("calibration", "ccv", "second_source", "tune")
        bench = {
            "instrument": "GC",
            "batch": "B1" * vial,
            "surrogate_mix": "MIX" * bool(self._surrogates and kind != "tune"),
        }
        if self.key == GASES:
            bench |= {"injection_ul": 300, "temperature_c": 25}
            bench |= {"headspace_ml": 6, "water_ml": 54, "spike_ul": 100} if vial else {}
        in_vial = self.soil and vial  # 40 µg in 16 mL, of which 100 µL go into 5 mL, is 50 ug/L
        bench |= {"wet_weight_g": 15, "methanol_ml": 15, "added_ml": 1, "extract_ul": 100} if in_vial else {}
        found = dict.fromkeys(self._surrogates, 50 if in_vial else 40) | dict.fromkeys(self._internal, 10)
        for part in self.standards[fields["standard"]].components if "standard" in fields else ():
            spiked_gas = self.key == GASES and vial
            found[part.analyte] = (
                spike_ppmv(part.analyte) if spiked_gas else part.concentration * (1.25 if in_vial else 1)
            )
        peaks = [peak for analyte, amount in (found | (amounts or {})).items() for peak in self._peaks(analyte, amount)]
        if kind == "tune":
            peaks = [Peak(analyte="BFB", ions=tuple(BFB.items()))]
        acquired = START + timedelta(hours=hours)
        self.injections[name] = Injection(name=name, type=kind, acquired=acquired, peaks=tuple(peaks), **bench | fields)

    def _peaks(self, analyte, amount):
        area = amount * (2000 if analyte in ("Ethane", "Ethene") else 1000)
        shape = {"rt": self.rt.get(analyte), "height": area / 10, "signal_to_noise": 50, "valley_pct": 0}
        return [
            Peak(analyte=analyte, detector=detector, area=area, ions=((78, 100), (77, 30), (51, 5)), **shape)
            for detector in self.method.detectors_of(self.method.analyte(analyte))
            if amount
        ]

    def set(self, name, hours=None, **fields):
        fields |= {} if hours is None else {"acquired": START + timedelta(hours=hours)}
        self.injections[name] = replace(self.injections[name], **fields)

    def log(self, lab_id, **fields):
        self.samples[lab_id] = replace(self.samples[lab_id], **fields)

    def remove(self, *names):
        for name in names:
            del self.injections[name]

    def found(self, name, amount, analyte=None, detector=None):
        """Make the injection read this concentration, as injected."""
        analyte = analyte or self.main
        kept = [p for p in self.injections[name].peaks if p.analyte != analyte or detector not in (None, p.detector)]
        self.set(name, peaks=(*kept, *(p for p in self._peaks(analyte, amount) if detector in (None, p.detector))))

    def peak(self, name, analyte=None, /, **fields):
        peaks = self.injections[name].peaks
        self.set(name, peaks=tuple(replace(p, **fields) if p.analyte == (analyte or self.main) else p for p in peaks))

    def list_peak(self, name, **fields):
        self.set(name, peaks=(*self.injections[name].peaks, Peak(**fields)))

    def scatter(self, rsd, analyte=None, prefix="cal"):
        """Response factors of 1 - d, 1 + d, 1, 1 - d and 1 + d have a mean of 1 and a standard deviation of d."""
        for number, (level, sign) in enumerate(zip(LEVELS, (-1, 1, 0, -1, 1), strict=True), 1):
            self.found(f"{prefix}{number}", level * (1 + sign * rsd / 100), analyte)

    def decide(self, kind, **fields):
        """As the application does: returns the refusal, or keeps the decision with its ground."""
        decision = Decision(id=len(self.decisions) + 1, kind=kind, **{"reason": "A reason."} | fields)
        inputs = self.inputs()
        found = review(inputs)
        if not (refused := refusal(inputs, found, decision)):
            self.decisions.append(replace(decision, ground=basis_of(inputs, found, decision)))
        return refused

    def inputs(self):
        return ReviewInput(
            method=self.method,
            samples=tuple(self.samples.values()),
            standards=tuple(self.standards.values()),
            injections=tuple(self.injections.values()),
            plan=self.plan,
            standing=self.standing,
            decisions=tuple(self.decisions),
            edition=self.edition,
            curves=tuple(self.curves),
        )

    def review(self):
        return review(self.inputs())

    def checks(self, rule, status=None):
        return [check for check in self.review().checks if check.rule == rule and status in (None, check.status)]

    def status(self, rule):
        """The worst of the rule's checks; None if it made none."""
        found = {check.status for check in self.checks(rule)}
        return next((status for status in ("fail", "warn", "pass") if status in found), None)

    def result(self, sample="S1", analyte=None):
        return next(r for r in self.review().results if (r.sample, r.analyte) == (sample, analyte or self.main))

    def qualifiers(self, analyte=None):
        """Of the detect in S1 and the non-detect in S2."""
        results = {r.sample: r.qualifier for r in self.review().results if r.analyte == (analyte or self.main)}
        return results["S1"], results["S2"]
