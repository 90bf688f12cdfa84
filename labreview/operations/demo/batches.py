"""An analyst's days at one instrument: two calibrations, a batch that two clients share, and a watched sequence."""

from collections.abc import Sequence
from datetime import timedelta
from typing import TYPE_CHECKING

from msgspec.structs import replace

from labreview.batches import curves, proposals, services, signoff
from labreview.batches.content import Content, Subject, content_of
from labreview.batches.models import Batch, Calibration
from labreview.core.roles import Role
from labreview.engine.records import Injection, Sample
from labreview.jobs.worker import drain
from labreview.laboratory import services as laboratory
from labreview.laboratory.selectors import current_method
from labreview.operations.demo.simulation import Amounts, Simulator, biased
from labreview.operations.demo.tables import run_tables
from labreview.operations.demonstration import PASSWORD
from labreview.readers.source import SourceFile
from labreview.runs.models import Run
from labreview.runs.services import save_run
from labreview.runs.uploads.watching import take_files

if TYPE_CHECKING:
    from labreview.operations.demo.work import Demonstration

_INSTRUMENT = "MS-3"
_LEVELS = (0.5, 1, 2, 5, 10, 20, 40, 80)
# What is left of the response at the lowest levels, for two compounds that purge poorly.
_WEAK = {"Bromomethane": (0.2, 0.45), "1,2-Dibromo-3-chloropropane": (0.15,)}


def load_batches(demo: "Demonstration") -> None:
    bench = _Bench(demo)
    first = bench.calibrate(days_ago=20)
    content = _now(first)
    curves.choose(
        user=demo.analyst,
        calibration=first,
        choices=proposals.suggested(demo.analyst, content).choices,
        reason="These compounds purge poorly at the lowest levels.",
        content_hash=content.hash,
    )
    bench.sign(first)
    bench.sign(bench.shared_batch(days_ago=6))
    bench.calibrate(days_ago=2)  # its choices are still proposals
    bench.watched_sequence(days_ago=1)


class _Bench:
    def __init__(self, demo: "Demonstration") -> None:
        self.demo, self.method = demo, current_method("purgeable-voc")
        self.simulator = Simulator(self.method.method, _INSTRUMENT, levels=_LEVELS)
        description = "Simulated purge-and-trap GC/MS, with a watched folder"
        laboratory.create_instrument(user=demo.people[Role.ADMIN], name=_INSTRUMENT, description=description)
        laboratory.add_standards(user=demo.analyst, standards=self.simulator.standards(demo.ago(-400).date()))

    def calibrate(self, days_ago: int) -> Calibration:
        made = self.simulator.calibration(self.demo.ago(days_ago))
        middle = next(each for each in made if each.standard.endswith("-10"))
        later = made[-1].acquired + timedelta(minutes=22)
        source = middle.standard.replace("10", "SPIKE")
        made = [*made, replace(middle, name="ICV", type="second_source", standard=source, acquired=later)]
        for analyte, shares in _WEAK.items():
            for which, share in enumerate(shares):
                made = biased(made, "calibration", analyte, share, which=which)
        return Calibration.objects.get(batch__run=self._save("Calibration, simulated", made))

    def shared_batch(self, days_ago: int) -> Batch:
        demo, samples, truth = self.demo, [], dict[str, Amounts]()
        for code, name, prefix in (("TANNERY", "Former tannery", "TW"), ("AIRFIELD", "Airfield", "AW")):
            _, own = demo.sdg(demo.project(code, name), days_ago + 3, prefix, 3, methods=(self.method.key,))
            samples += own
            truth |= demo.spread(own, {"Trichloroethene": 18, "Toluene": 6}, (0.1, 1, 0.5))
        made = biased(self.simulator.batch(demo.ago(days_ago), samples, truth), "ccv", "Chloroethane", 0.64)
        return Batch.objects.get(run=self._save("Two clients' samples, simulated", made))

    def watched_sequence(self, days_ago: int) -> None:
        """Its samples are not logged yet. The CCV fails, one sample is over range, and one file waits."""
        samples = [Sample(lab_id=f"W{2001 + number}") for number in range(4)]
        truth = {"W2002": {"Trichloroethene": 12}, "W2003": {"Tetrachloroethene": 310, "Trichloroethene": 45}}
        made = biased(self.simulator.batch(self.demo.ago(days_ago), samples, truth), "ccv", "Bromoform", 0.6)
        made = [each for each in made if each.dilution == 1 and each.type not in ("ms", "msd")]
        last = made.pop()
        misnamed = replace(last, peaks=(*last.peaks, replace(last.peaks[0], analyte="Freon 123a", rt=1.31, ions=())))
        for part in (made[:2], made[2:], [misnamed]):
            sheet, _ = run_tables(self.method.method, [*made, last])
            _, peaks = run_tables(self.method.method, part)
            files = [sheet, SourceFile(f"peaks-{part[0].name}.csv", peaks.content)]
            take_files(
                user=self.demo.analyst,
                files=files,
                method=self.method,
                instrument=_INSTRUMENT,
                sequence="Watched sequence, simulated",
            )
        drain(["reviews"], raise_errors=True)

    def sign(self, subject: Subject) -> None:
        analyst, content = self.demo.analyst, _now(subject)
        if ids := [check.id for check in content.unanswered]:
            text = "Confirmed against the raw data. The compound was not found in any sample, and is qualified."
            services.answer(user=analyst, subject=subject, check_ids=ids, text=text, content_hash=content.hash)
        for user, step in ((analyst, signoff.submit), (self.demo.qa, signoff.approve)):
            step(user=user, subject=subject, password=PASSWORD, content_hash=_now(subject).hash)

    def _save(self, title: str, injections: Sequence[Injection]) -> Run:
        files = run_tables(self.method.method, injections)
        run = save_run(user=self.demo.analyst, method=self.method, title=title, injections=injections, files=files)
        drain(["reviews"], raise_errors=True)
        return run


def _now(subject: Subject) -> Content:
    drain(["reviews"], raise_errors=True)
    return content_of(type(subject).objects.get(pk=subject.pk))
