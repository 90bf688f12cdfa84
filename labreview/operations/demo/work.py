"""The demonstration's projects and SDGs: every method, every status, and something to find in each."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from msgspec.structs import replace

from labreview.accounts.models import User
from labreview.chemistry.traces import pack
from labreview.chromatograms import compounds
from labreview.core.roles import Role
from labreview.engine.records import Injection, Sample
from labreview.jobs.worker import drain
from labreview.laboratory import services as laboratory
from labreview.laboratory.models import Laboratory
from labreview.laboratory.selectors import current_method
from labreview.methods.plan import ActionLevel, Plan
from labreview.operations.demo.batches import load_batches
from labreview.operations.demo.simulation import Amounts, Simulator, biased
from labreview.operations.demo.spectra import library
from labreview.operations.demo.studies import load_studies
from labreview.operations.demo.tables import run_tables
from labreview.operations.demonstration import PASSWORD
from labreview.projects import plans
from labreview.projects import services as projects
from labreview.projects.models import Project, Sdg
from labreview.reviews.content import Content, content_of
from labreview.reviews.services import remarks, signoff
from labreview.runs.services import save_run

ZONE = "America/New_York"
_INSTRUMENTS = {
    "dissolved-gases": ("GC-1", "Simulated headspace GC-FID", "Porous polymer PLOT, 30 m × 0.53 mm"),
    "vph": (
        "GC-2",
        "Simulated purge-and-trap GC with PID and FID in series",
        "Diphenyl dimethyl polysiloxane, 105 m × 0.53 mm",
    ),
    "purgeable-voc": ("MS-1", "Simulated purge-and-trap GC/MS", "Cyanopropylphenyl, 30 m × 0.25 mm"),
    "epa-8260d": (
        "MS-4",
        "Simulated purge-and-trap GC/MS with a soil autosampler",
        "Cyanopropylphenyl, 20 m × 0.18 mm",
    ),
    "spme-voc": ("MS-2", "Simulated SPME GC/MS", "5% phenyl, 30 m × 0.25 mm"),
}
_DRINKING_WATER = {
    "Tetrachloroethene": 5,
    "Trichloroethene": 5,
    "cis-1,2-Dichloroethene": 70,
    "Vinyl chloride": 2,
    "1,2-Dibromoethane": 0.05,
}
_NOT_TARGETS = {
    "2-Methylbutane": 0.6,
    "Hexane": 1.8,
    "Hexamethylcyclotrisiloxane": 0.2,
    "Limonene": 0.9,
    "Unlisted": 0.5,
}
_ANSWERS = {
    "ccv": "The CCV was outside its limit and there was no sample left to run again. The results are qualified.",
    "method_blank": "Traced to an open solvent bottle near the autosampler. The results are flagged B.",
    "surrogate_recovery": "The sample foamed during the purge. A second vial gave the same recovery.",
    "identification": "The spectrum has an interference. Reported as tentative.",
}


class Demonstration:
    def __init__(self, people: Mapping[Role, User]) -> None:
        self.people, self.analyst, self.qa = people, people[Role.ANALYST], people[Role.QA]
        self.today = datetime.now(ZoneInfo(ZONE)).replace(hour=7, minute=0, second=0, microsecond=0)
        self.simulators = {key: Simulator(current_method(key).method, name) for key, (name, *_) in _INSTRUMENTS.items()}
        self.logged = 0

    def set_up(self) -> None:
        admin = self.people[Role.ADMIN]
        details = {
            "name": "Demonstration Laboratory",
            "code": "DEMO",
            "address": "All data here is simulated",
            "zone": ZONE,
        }
        laboratory.update_details(user=admin, version=Laboratory.current().version, date_order="mdy", **details)
        for key, (name, description, column) in _INSTRUMENTS.items():
            laboratory.create_instrument(user=admin, name=name, description=description, column=column)
            laboratory.add_standards(user=self.analyst, standards=self.simulators[key].standards(self.ago(-400).date()))

    def load(self) -> None:
        self.set_up()
        instruments = {key: name for key, (name, *_) in _INSTRUMENTS.items()}
        load_studies(analyst=self.analyst, qa=self.qa, password=PASSWORD, instruments=instruments)
        self.dry_cleaner()
        self.fuel_depot()
        self.landfill()
        self.plating_works()
        load_batches(self)

    def dry_cleaner(self) -> None:
        """A solvent plume that decays over three rounds. The last waits for approval, with four things to find."""
        project = self.project("DRYCLEAN", "Former dry cleaner")
        levels = tuple(ActionLevel(analyte=name, value=value, unit="ug/L") for name, value in _DRINKING_WATER.items())
        voc = current_method("purgeable-voc")
        version = plans.plan_of(project, voc.key).version
        plans.set_plan(
            user=self.qa,
            project=project,
            method=voc,
            version=version,
            plan=Plan(action_levels=levels, tentative_compounds=True),
            reason="The project's quality plan.",
        )
        compounds.add_library(user=self.analyst, file=library())
        for round_, days in enumerate((190, 100, 9)):
            sdg, samples = self.sdg(project, days, "MW", 4, methods=("purgeable-voc", "dissolved-gases"))
            left = 0.6**round_
            plume = {
                "Tetrachloroethene": 130 * left,
                "Trichloroethene": 44 * left,
                "cis-1,2-Dichloroethene": 21 / left,
                "Vinyl chloride": 2.4 / left,
            }
            shares = (0.05, 1, 0.4, 0.12)
            truth = self.spread(samples, plume, shares)
            last = round_ == 2
            if last:
                truth = {
                    name: {**amounts, "Methylene chloride": 1.3, "Benzene": 0.9 * (name == samples[2].lab_id)}
                    for name, amounts in truth.items()
                }
            injections = self.simulators["purgeable-voc"].batch(
                self.ago(days - 4), samples, truth, {"Methylene chloride": 1.1} if last else None
            )
            if last:
                injections = biased(biased(injections, "ccv", "Bromoform", 0.62), "sample", "Toluene-d8", 0.6, which=3)
                injections = [
                    _with_interference(each, "Benzene") if each.sample == samples[2].lab_id else each
                    for each in injections
                ]
            self.run("purgeable-voc", days - 3, injections, self.spread(samples, _NOT_TARGETS, (0, 1, 0.3, 0)))
            gases = self.spread(samples, {"Methane": 2600 / left, "Ethane": 90, "Ethene": 60 / left}, shares)
            self.run(
                "dissolved-gases",
                days - 3,
                self.simulators["dissolved-gases"].batch(self.ago(days - 5), samples, gases),
            )
            self.settle_compounds(sdg)
            self.submit(sdg)
            if not last:
                signoff.approve(user=self.qa, sdg=sdg, password=PASSWORD, content_hash=self.content(sdg).hash)

    def fuel_depot(self) -> None:
        project, simulator = self.project("DEPOT", "Fuel depot"), self.simulators["vph"]
        petrol = {
            "Methyl tert-butyl ether": 31,
            "Benzene": 58,
            "Toluene": 260,
            "Ethylbenzene": 42,
            "m,p-Xylene": 95,
            "o-Xylene": 37,
            "Naphthalene": 14,
        }
        petrol |= {"Unadjusted C5-C8 Aliphatics": 1400, "Unadjusted C9-C12 Aliphatics": 950, "C9-C10 Aromatics": 380}
        sdg, samples = self.sdg(project, 14, "MW", 4, methods=("vph",))
        injections = simulator.batch(self.ago(10), samples, self.spread(samples, petrol, (0.03, 1, 0.5, 0)))
        self.run("vph", 11, biased(injections, "lcs", "Naphthalene", 0.63))
        self.submit(sdg)
        signoff.send_back(
            user=self.qa, sdg=sdg, comment="Naphthalene is low in the LCS. Say whether the trap was checked."
        )
        _, samples = self.sdg(
            project,
            8,
            "SB",
            4,
            methods=("vph",),
            matrix="soil",
            preservative="methanol",
            methanol_covers_soil=True,
            ph=None,
            moisture_pct=14.0,
        )
        injections = simulator.batch(self.ago(4), samples, self.spread(samples, petrol, (0.04, 0.6, 0.3, 0)))
        self.run("vph", None, biased(injections, "sample", "2,5-Dibromotoluene", 0.55, which=2))

        _, samples = self.sdg(project, 7, "SW", 3, methods=("spme-voc",))
        simulator = self.simulators["spme-voc"]
        aromatics = {analyte.name: 0.55 for analyte in simulator.method.analytes[1:6]}
        self.run(
            "spme-voc",
            5,
            biased(
                simulator.batch(self.ago(3), samples, self.spread(samples, aromatics, (0.3, 1, 0.5))),
                "lcs",
                "Indane",
                1.4,
            ),
        )

    def landfill(self) -> None:
        project, simulator = self.project("LANDFILL", "Closed landfill"), self.simulators["dissolved-gases"]
        gases, shares = {"Methane": 24_000, "Ethane": 310, "Ethene": 120}, (0.02, 0.3, 1, 0.11, 0.05)
        sdg, samples = self.sdg(project, 8, "GW", 5, methods=("dissolved-gases",))
        self.run("dissolved-gases", None, simulator.batch(self.ago(3), samples, self.spread(samples, gases, shares)))
        self.submit(sdg)
        _, samples = self.sdg(project, 5, "GW", 5, methods=("dissolved-gases",))
        injections = simulator.batch(self.ago(2), samples, self.spread(samples, gases, shares))
        self.run(
            "dissolved-gases", None, biased(biased(injections, "ccv", "Methane", 0.76, which=1), "ms", "Ethene", 0.7)
        )
        self.sdg(project, 12, "PZ", 3, methods=("dissolved-gases",))  # not run yet, and near its holding time
        drain(["reviews"], raise_errors=True)

    def plating_works(self) -> None:
        """Waters and soils by 8260D: acetone in the waters' blank, and a soil that holds back its internal standard."""
        project, simulator = self.project("PLATING", "Plating works"), self.simulators["epa-8260d"]
        solvents = {"Trichloroethene": 62, "1,1,1-Trichloroethane": 18, "1,1-Dichloroethane": 7, "Acetone": 9}
        sdg, waters = self.sdg(project, 6, "MW", 3, methods=("epa-8260d",))
        soil = {"matrix": "soil", "preservative": "NaHSO4", "ph": None, "moisture_pct": 17.0}
        _, soils = self.sdg(project, 6, "SB", 3, sdg, methods=("epa-8260d",), **soil)
        injections = simulator.batch(
            self.ago(3), waters, self.spread(waters, solvents, (0.2, 1, 0.5)), {"Acetone": 1.6}
        )
        self.run("epa-8260d", 4, injections, scanned=False)
        injections = simulator.batch(self.ago(2), soils, self.spread(soils, solvents, (0.3, 0.8, 0.5)))
        self.run("epa-8260d", None, biased(injections, "sample", "Chlorobenzene-d5", 0.4, which=1), scanned=False)

    def ago(self, days: float) -> datetime:
        return self.today - timedelta(days=days)

    def project(self, code: str, name: str) -> Project:
        details = {
            "client": f"Simulated client of the {name.lower()}",
            "client_address": "No real address",
            "site": name,
            "sampling_plan": "Quarterly monitoring",
        }
        return projects.create_project(
            user=self.people[Role.ADMIN], code=code, name=f"{name} (simulated)", members=self.people.values(), **details
        )

    def sdg(
        self, project: Project, days_ago: int, prefix: str, count: int, sdg: Sdg | None = None, **facts: object
    ) -> tuple[Sdg, list[Sample]]:
        """That many locations, then a duplicate of the third and a trip blank. They go in a new SDG, or in `sdg`."""
        collected, first = self.ago(days_ago), self.logged
        self.logged += count + 2
        usual = Sample(
            lab_id="",
            received=collected + timedelta(days=1),
            preservative="HCl",
            ph=1.5,
            receipt_temp_c=3.8,
            condition="Intact",
            on_ice=True,
        )
        usual = replace(usual, start_depth=15.0, end_depth=20.0, depth_unit="ft", **facts)
        samples = [
            replace(
                usual,
                lab_id=f"L{1001 + first + at}",
                field_id=f"{prefix}-{at + 1}",
                location=f"{prefix}-{at + 1}",
                collected=collected + timedelta(minutes=90 + 35 * at),
            )
            for at in range(count + 2)
        ]
        samples[-2] = replace(
            samples[-2],
            field_id=f"DUP-{1 + bool(sdg)}",
            type="field_duplicate",
            parent=samples[2].lab_id,
            location=samples[2].location,
        )
        samples[-1] = replace(
            samples[-1],
            field_id=f"TB-{1 + bool(sdg)}",
            type="field_blank",
            location="",
            moisture_pct=usual.moisture_pct and 0.0,
        )
        sdg = sdg or projects.create_sdg(
            user=self.analyst, project=project, name=f"{project.code[:3]}{collected:%y%m%d}"
        )
        projects.log_samples(user=self.analyst, sdg=sdg, samples=samples)
        return sdg, samples

    @staticmethod
    def spread(samples: Sequence[Sample], source: Amounts, shares: Sequence[float]) -> dict[str, Amounts]:
        """Each location holds its share of the source, and the duplicate its parent's."""
        return {
            sample.lab_id: {name: amount * share for name, amount in source.items() if share}
            for sample, share in zip(samples, (*shares, shares[2]), strict=False)
        }

    def run(
        self,
        key: str,
        calibrated_days_ago: int | None,
        injections: Sequence[Injection],
        others: Mapping[str, Amounts] | None = None,
        *,
        scanned: bool = True,
    ) -> None:
        """Saves a batch, after a calibration of its own in another run where a day is given."""
        simulator = self.simulators[key]
        runs = (
            []
            if calibrated_days_ago is None
            else [("Calibration", simulator.calibration(self.ago(calibrated_days_ago)))]
        )
        for title, made in [*runs, ("Samples", list(injections))]:
            save_run(
                user=self.analyst,
                method=current_method(key),
                title=f"{title}, simulated",
                injections=made,
                files=run_tables(simulator.method, made),
                traces={
                    each.name: pack(*simulator.signals(each, (others or {}).get(each.sample)))
                    for each in made
                    if scanned
                },
            )

    def content(self, sdg: Sdg) -> Content:
        drain(["reviews"], raise_errors=True)
        return content_of(Sdg.objects.get(pk=sdg.pk))

    def settle_compounds(self, sdg: Sdg) -> None:
        for injection in compounds.unsearched(sdg, self.content(sdg).parts):
            found = compounds.found_in(injection)
            bleed = [each.rt for each in found if any("siloxane" in match.name for match in each.matches)]
            verdicts = [compounds.Verdict(rt, reject=True, reason="Column or septum bleed") for rt in bleed]
            seen = compounds.fingerprint(found)
            compounds.settle(user=self.analyst, injection=injection, verdicts=verdicts, seen=seen, accept_rest=True)

    def submit(self, sdg: Sdg) -> None:
        for check in self.content(sdg).unanswered:
            text = _ANSWERS.get(check.rule, "Confirmed against the raw data, and reported with its qualifier.")
            remarks.answer(
                user=self.analyst, sdg=sdg, check_ids=[check.id], text=text, content_hash=self.content(sdg).hash
            )
        signoff.submit(user=self.analyst, sdg=sdg, password=PASSWORD, content_hash=self.content(sdg).hash)


def _with_interference(injection: Injection, analyte: str) -> Injection:
    peaks = tuple(
        replace(peak, ions=(peak.ions[0], *((mz, share + 30) for mz, share in peak.ions[1:])))
        if peak.analyte == analyte
        else peak
        for peak in injection.peaks
    )
    return replace(injection, peaks=peaks)
