"""A gas chromatograph whose figures can be told in advance: every ppmv gives an area of exactly 1000."""

from datetime import UTC, date, datetime, timedelta

from labreview.engine.records import Component, Injection, Peak, Sample, Standard
from labreview.jobs.worker import drain
from labreview.laboratory.selectors import current_method
from labreview.laboratory.services import add_standards
from labreview.projects.services import create_sdg, log_samples
from labreview.readers.source import SourceFile
from labreview.reviews.content import content_of
from labreview.reviews.models import Review
from labreview.reviews.services.decisions import decide
from labreview.runs.services import save_run
from labreview.studies import services, signoff
from tests.lab import PASSWORD

METHOD = "dissolved-gases"
START = datetime(2026, 1, 1, 8, tzinfo=UTC)
LEVELS = (10, 100, 1000, 10000)
VIAL = {"temperature_c": 25.0, "headspace_ml": 30.0, "water_ml": 30.0}
MG_PER_PPMV = 0.1318 / 195  # the method's worked example, for methane in this vial
SPREAD = (0.7, 0.8, 0.9, 1.0, 1.1, 1.2, 1.3)  # SD 0.21602
MDL_OF_SPREAD = 3.143 * 0.21602


def on(day):
    return (START + timedelta(days=day)).date()


def table(text):
    return SourceFile("data.csv", text.encode())


def mdl_table(level=0.01, instrument=""):
    lines = [
        f"Methane,{kind},{result},{concentration},2025-12-0{1 + i % 3},B{i % 3},{instrument}"
        for i, share in enumerate(SPREAD)
        for kind, result, concentration in (("spike", f"{share * level:.6f}", level), ("blank", "ND", ""))
    ]
    return table("\n".join(["analyte,type,result,concentration,date,batch,instrument", *lines]))


def injection(kind, day, ppmv, minute=0, instrument="GC-1", **more):
    peaks = (Peak(analyte="Methane", rt=0.9, area=1000.0 * ppmv),) if ppmv else ()
    acquired = START + timedelta(days=day, minutes=minute)
    vial = {} if kind in ("calibration", "ccv") else VIAL
    name = f"{kind}-{day}-{minute}"
    return Injection(name=name, acquired=acquired, instrument=instrument, type=kind, peaks=peaks, **vial, **more)


def ccv(day, difference_pct, **more):
    return injection("ccv", day, 100 + difference_pct, standard="G100", **more)


def calibration(day=0, response=1.0, **more):
    return [injection("calibration", day, x * response, i, standard=f"G{x}", **more) for i, x in enumerate(LEVELS)]


def spike(day, share, minute=1, microlitres=40.0, **more):
    """40 µL of 10,000 ppmv is a tenth of the worked example's spike: 0.00872 mg/L, or 12.91 ppmv."""
    ppmv = share * 12.91 * microlitres / 40
    return injection("lcs", day, ppmv, minute, standard="G10000", spike_ul=microlitres, **more)


class Bench:
    def __init__(self, analyst, qa, project):
        self.analyst, self.qa, self.project = analyst, qa, project
        self.method = current_method(METHOD)
        parts = {x: (Component(analyte="Methane", concentration=x, unit="ppmv"),) for x in LEVELS}
        add_standards(user=analyst, standards=[Standard(name=f"G{x}", components=own) for x, own in parts.items()])

    def save(self, *injections, settle=True, **more):
        run = save_run(user=self.analyst, method=self.method, injections=injections, **more)
        if settle:
            self.settle()
        return run

    def settle(self):
        drain(["reviews"], raise_errors=True)

    def sdg(self, day, ccv_pct=0, settle=True, instrument="GC-1"):
        name = f"L{day}{instrument}"
        sdg = create_sdg(user=self.analyst, project=self.project, name=name)
        log_samples(
            user=self.analyst, sdg=sdg, samples=[Sample(lab_id=name, collected=START + timedelta(days=day - 1))]
        )
        sample = injection("sample", day, 50, 5, instrument, sample=name)
        self.save(ccv(day, ccv_pct, instrument=instrument), sample, settle=settle)
        sdg.refresh_from_db()
        return sdg

    def sample(self, name):
        sdg = create_sdg(user=self.analyst, project=self.project, name=name)
        log_samples(user=self.analyst, sdg=sdg, samples=[Sample(lab_id=name, collected=START)])
        return sdg

    def reject(self, sdg, key):
        sdg.refresh_from_db()
        given = {"choices": [{"kind": "reject_injection", "injection": key}], "content_hash": content_of(sdg).hash}
        decide(user=self.analyst, sdg=sdg, method=METHOD, reason="The syringe leaked.", **given)
        self.settle()

    def review(self, sdg):
        self.settle()
        (part,) = Review.objects.get(sdg=sdg, current=True).parts
        return part

    def study(self, kind="mdl", effective=date(2026, 1, 1), **more):
        if kind == "mdl" and "injections" not in more:
            more.setdefault("table", mdl_table())
        more = {"user": self.analyst, "method": self.method, **more}
        return services.create_study(kind=kind, effective=effective, **more)

    def submit(self, study, user=None):
        return signoff.submit(
            user=user or self.analyst, study=study, password=PASSWORD, content_hash=study.content_hash
        )

    def approve(self, study, **more):
        self.submit(study)
        return signoff.approve(user=self.qa, study=study, password=PASSWORD, content_hash=study.content_hash, **more)
