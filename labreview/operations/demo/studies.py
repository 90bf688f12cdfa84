"""The demonstration's studies. The thesis's calibrations and retention times are real; all else is simulated."""

import csv
import io
import random
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from django.conf import settings

from labreview.accounts.models import User
from labreview.jobs.worker import drain
from labreview.laboratory.models import Laboratory
from labreview.laboratory.selectors import current_method
from labreview.laboratory.services import add_standards, instrument_named
from labreview.methods.definition import Method
from labreview.operations.demo.history import INSTRUMENT, WEEKS, History
from labreview.readers.source import SourceFile
from labreview.runs.models import Injection
from labreview.runs.services import save_run
from labreview.studies import services, signoff
from labreview.studies.models import Study

_THESIS = (
    "A. P. Karmacharya, Validation of a Method for the Analysis of Volatile Organic Compounds in Water, "
    "University of Algarve, 2015"
)
_SIMULATED = "These data are simulated."
_TABLE_12 = (
    5.527,
    11.091,
    11.133,
    11.353,
    11.53,
    11.767,
    11.994,
    12.051,
    12.088,
    12.195,
    12.357,
    12.398,
    12.45,
    12.719,
    13.802,
)
_GLASSWARE = (
    ("purity", "Neat standards", 99, ""),
    ("glassware", "Flask, 10 mL", 10, 0.025),
    ("glassware", "Syringe, 100 µL", 100, 1),
)
_DAYS_AGO = 230  # before the demonstration's first samples
_Cells = Sequence[object]


def load_studies(*, analyst: User, qa: User, password: str, instruments: Mapping[str, str]) -> None:
    """`instruments` names one for each built-in method. Call it before any SDG is approved, or they are flagged."""
    studies = _Studies(analyst, qa, password)
    studies.validation()
    studies.standing(instruments)
    studies.history()


class _Studies:
    def __init__(self, analyst: User, qa: User, password: str) -> None:
        self.analyst, self.qa, self.password = analyst, qa, password
        self.now = datetime.now(ZoneInfo(Laboratory.current().zone)).replace(hour=7, minute=0, second=0, microsecond=0)
        self.dated = self.now.date() - timedelta(days=_DAYS_AGO)
        self.random = random.Random(6)

    def validation(self) -> None:
        path = Path(settings.LABREVIEW_ASSETS) / "examples" / "thesis" / "spme-calibration-points.csv"
        points = SourceFile(path.name, path.read_bytes())
        levels: dict[str, list[float]] = {}
        for row in csv.DictReader(io.StringIO(points.content.decode())):
            levels.setdefault(row["analyte"], []).append(float(row["concentration"]))
        ends = [(name, level) for name, own in levels.items() for level in (min(own), max(own))]

        def replicates(count: int, rsd: float, mean: float = 1) -> Iterator[tuple[str, float, float, int]]:
            return ((name, level, self.near(level * mean, rsd), i) for name, level in ends for i in range(count))

        key, columns = "spme-voc", "analyte concentration result"
        line = self.study(
            "linearity", key, "Linearity of the thesis's 15 calibrations", points, notes=f"From {_THESIS}."
        )
        batch = _table(f"{columns} batch", ((*row[:3], "R1") for row in replicates(11, 0.06)))
        days = _table(f"{columns} date", ((*row[:3], self.day(-row[3])) for row in replicates(8, 0.09)))
        waters = {"tap water": 1.04, "river water": 0.96, "groundwater": 0.99}
        spikes = ((*row[:3], water) for water, mean in waters.items() for row in replicates(8, 0.06, mean))
        recovery = self.study(
            "recovery", key, "Recovery from three waters (simulated)", _table(f"{columns} matrix", spikes)
        )
        glassware = _table("type item nominal tolerance", _GLASSWARE)
        selectivity = _table(
            "analyte type rt ions", _peaks(current_method(key).method, list(levels)), "retention-times.csv"
        )
        credit = f"Retention times and ions are from Table 12 of {_THESIS}. The blanks are simulated."
        made = [
            line,
            self.study("precision", key, "Repeatability (simulated)", batch),
            self.study("intermediate-precision", key, "Intermediate precision (simulated)", days),
            recovery,
            self.study("selectivity", key, "Selectivity", selectivity, notes=credit),
            self.study("uncertainty", key, "Uncertainty budget (simulated)", glassware, studies=[line, recovery]),
        ]
        for study in made:
            self.approve(study, "Use the curve for the two analytes outside 85 to 115%." if study is line else "")
        services.create_validation(
            user=self.analyst,
            method=current_method(key),
            title="Validation of SPME GC/MS for 15 volatile organics",
            notes=f"The calibrations, retention times and ions are those of {_THESIS}. All other data are simulated.",
            studies=made,
        )

    def standing(self, instruments: Mapping[str, str]) -> None:
        """What the demonstration's own SDGs rely on."""
        for key, matrix, level in (("dissolved-gases", "water", 0.002), ("vph", "water", 1), ("vph", "soil", 0.05)):
            table = _table("analyte type concentration result date batch reporting_limit", self.mdl_rows(key, level))
            instrument = instrument_named(user=self.analyst, name=instruments[key])
            title = f"MDL in {matrix} on {instrument} (simulated)"
            self.approve(self.study("mdl", key, title, table, matrix=matrix, instrument=instrument))
        for key, level in (("vph", 100), ("purgeable-voc", 10)):
            names = [
                one.name for one in current_method(key).method.analytes if one.role in ("target", "range", "surrogate")
            ]
            rows = (
                (name, level, self.near(level, 0.06), self.day(-i), 2 * level, "yes")
                for name in names
                for i in range(7)
            )
            table = _table("analyte concentration result date highest_standard second_source", rows)
            self.approve(self.study("capability", key, "Demonstration of capability (simulated)", table))
        targets = [one.name for one in current_method("vph").method.analytes if one.role == "target"]
        times = (9.18, 14.25, 20.11, 24.46, 24.66, 25.75, 33.05)
        drift = ((0, -0.02), (1, 0), (3, 0.02))
        windows = (
            (name, rt + off, self.day(-day)) for name, rt in zip(targets, times, strict=True) for day, off in drift
        )
        instrument = instrument_named(user=self.analyst, name=instruments["vph"])
        table = _table("analyte rt date", windows)
        self.approve(
            self.study("retention-windows", "vph", "Retention windows (simulated)", table, instrument=instrument)
        )

    def mdl_rows(self, key: str, target_level: float) -> Iterator[_Cells]:
        for analyte in current_method(key).method.analytes:
            level = target_level * (100 if analyte.role == "range" else 1)
            scatter = [-0.09, -0.06, -0.03, 0, 0.03, 0.06, 0.09] if analyte.role in ("target", "range") else []
            for i, off in enumerate(self.random.sample(scatter, len(scatter))):
                when = self.day(-(i % 3)), f"M{i % 3 + 1}", level
                yield analyte.name, "spike", level, self.near(level * (1 + off), 0.015), *when
                yield analyte.name, "blank", "", "ND", *when

    def history(self) -> None:
        """Its MDL comes from its own first injections, and the verification waits for the QA officer."""
        version = current_method("dissolved-gases")
        history = History(version.method, self.now)
        add_standards(user=self.analyst, standards=history.standards())
        runs = [
            save_run(
                user=self.analyst, method=version, title="Weekly quality control, simulated", injections=history.week(n)
            )
            for n in range(WEEKS + 1)
        ]
        drain(["reviews"], raise_errors=True)
        first = Injection.objects.filter(run__in=runs[:4], type__in=("lcs", "method_blank")).exclude(spike_ul__gt=100)
        dated = max(each.acquired for each in first).date() + timedelta(days=1)
        instrument = instrument_named(user=self.analyst, name=INSTRUMENT)
        title = f"MDL on {INSTRUMENT} (simulated)"
        self.approve(self.study("mdl", version.key, title, None, injections=list(first), effective=dated))
        title = f"Yearly MDL verification on {INSTRUMENT} (simulated)"
        self.submit(
            self.study("mdl-verification", version.key, title, None, instrument=instrument, effective=self.now.date())
        )

    def near(self, value: float, rsd: float) -> float:
        return float(f"{value * self.random.gauss(1, rsd):.5g}")

    def day(self, offset: int) -> date:
        return self.dated + timedelta(days=offset - 1)

    def study(self, kind: str, key: str, title: str, table: SourceFile | None, **more: Any) -> Study:
        details = {"effective": self.dated, "notes": _SIMULATED, **more}
        return services.create_study(
            user=self.analyst, kind=kind, method=current_method(key), title=title, table=table, **details
        )

    def submit(self, study: Study) -> None:
        signoff.submit(user=self.analyst, study=study, password=self.password, content_hash=study.content_hash)

    def approve(self, study: Study, comment: str = "") -> None:
        self.submit(study)
        signoff.approve(
            user=self.qa, study=study, password=self.password, content_hash=study.content_hash, comment=comment
        )


def _peaks(method: Method, names: Sequence[str]) -> Iterator[_Cells]:
    for name, rt in zip(names, _TABLE_12, strict=True):
        analyte = method.analyte(name)
        yield name, "standard", rt, " ".join(str(ion) for ion in (analyte.quant_ion, *analyte.secondary_ions) if ion)
        yield name, "blank", "", ""


def _table(columns: str, rows: Iterable[_Cells], name: str = "simulated.csv") -> SourceFile:
    text = io.StringIO()
    csv.writer(text).writerows([columns.split(), *rows])
    return SourceFile(name, text.getvalue().encode())
