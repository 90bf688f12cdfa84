"""A watched run, the batch at a glance, and Suggest."""

import json
import random
import time
from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime, timedelta
from statistics import median
from typing import Any

from msgspec.structs import replace

from benchmarks.figures import Figure, WrongAnswerError, duration, medians, timed
from benchmarks.setting import Laboratory, Setting
from benchmarks.workload import METHOD
from labreview.commands.watching.server import Server
from labreview.engine.editions import NEWEST
from labreview.engine.inputs import ReviewInput
from labreview.engine.records import Injection, Sample
from labreview.engine.review import review
from labreview.engine.suggestion import suggest
from labreview.methods.definition import Analyte, Method
from labreview.operations.demo import tables
from labreview.operations.demo.simulation import Simulator

_ANALYTES = 80
_LEVELS = (0.1, 0.2, 0.5, 1, 2, 4, 8, 20, 50, 100, 120, 140, 160)
_START = datetime(2014, 1, 6, 6, tzinfo=UTC)
_SETTLE = 1.0
_GROWING = ("runs_run", "runs_injection", "runs_runfile", "runs_upload", "runs_uploadfile", "batches_batch")


def wide_method() -> Method:
    """The purgeable VOCs, with made-up targets to reach 80."""
    last = [analyte for analyte in METHOD.analytes if analyte.role == "target"][-1]
    more = (
        Analyte(name=f"Simulated target {n}", internal_standard=last.internal_standard, quant_ion=200 + n)
        for n in range(_ANALYTES - len(_targets(METHOD)))
    )
    return replace(METHOD, analytes=(*METHOD.analytes, *more))


def _targets(method: Method) -> list[str]:
    return [analyte.name for analyte in method.analytes if analyte.role == "target"]


def sequence(simulator: Simulator, injections: int, prefix: str) -> tuple[list[Sample], list[Injection]]:
    """A calibration, then batches of 20 samples with their controls, cut off at that many injections."""
    made, samples, chance = simulator.calibration(_START), [], random.Random(0)
    targets = _targets(simulator.method)
    while len(made) < injections:
        start = made[-1].acquired + timedelta(minutes=22)
        facts: dict[str, Any] = {"collected": _START, "received": _START, "preservative": "HCl", "ph": 1.5}
        batch = [Sample(lab_id=f"{prefix}{len(samples) + n:03d}", **facts) for n in range(20)]
        truth = {each.lab_id: dict.fromkeys(chance.sample(targets, 12), 3.0) for each in batch}
        made, samples = made + simulator.batch(start, batch, truth), samples + batch
    made = made[:injections]
    return [each for each in samples if any(one.sample == each.lab_id for one in made)], made


def troubled_calibration() -> ReviewInput:
    """A quarter of its analytes fail: by a bend at the top, a loss at the bottom, a background, or mere scatter."""
    simulator, chance = Simulator(wide_method(), "MS-1", levels=_LEVELS), random.Random(0)
    troubles = (
        lambda level: 1 / (1 + level / 120),
        lambda level: level / (level + 0.8),
        lambda level: 1 + 0.6 / level,
        lambda _: chance.lognormvariate(0, 0.6),
    )
    names = _targets(simulator.method)[::4]
    trouble = {name: troubles[at % len(troubles)] for at, name in enumerate(names)}
    tune, *standards = simulator.calibration(_START)
    bent = [
        replace(
            each,
            peaks=tuple(
                replace(peak, area=peak.area * trouble[peak.analyte](level))
                if peak.area and peak.analyte in trouble
                else peak
                for peak in each.peaks
            ),
        )
        for each, level in zip(standards, _LEVELS, strict=False)
    ]
    mixes = tuple(simulator.standards(date(2040, 1, 1)))
    injections = tuple(replace(each, run="R1") for each in (tune, *bent))
    return ReviewInput(
        method=simulator.method, samples=(), standards=mixes, injections=injections, edition=NEWEST, runs=("R1",)
    )


def suggestion(setting: Setting) -> Iterator[Figure]:
    inputs = troubled_calibration()
    key = inputs.injections[1].key
    found = suggest(inputs, key)
    if len([each for each in found if each.choice]) < len(found) / 2 or len(found) < 15:
        raise WrongAnswerError("Suggest proposed too little")
    seconds, plain = medians([lambda: suggest(inputs, key), lambda: review(inputs)], setting.rounds(9))
    work = f"Suggest, {_ANALYTES} analytes by {len(_LEVELS)} levels, {len(found)} failing"
    yield Figure(
        work, duration(seconds), f"its review: {duration(plain)}", seconds / plain, "about 1 s", seconds <= 1.2
    )


def at_a_glance(setting: Setting) -> Iterator[Figure]:
    laboratory = setting.small
    (run, sdg), (short_run, _) = (_call(laboratory, "stage_batch", size) for size in (40, 12))
    laboratory.await_jobs()
    reader, addresses = laboratory.person("analyst"), (f"/runs/{run}/batch/", f"/runs/{run}/", f"/sdgs/{sdg}/results/")
    if reader.get(addresses[0]).text.count('/marks/0/"') < 35:
        raise WrongAnswerError("the page does not show every injection")
    glance, whole, results = medians([lambda a=address: reader.get(a) for address in addresses], setting.rounds(40))
    queries = laboratory.call("count_queries", [("analyst", f"/runs/{pk}/batch/") for pk in (run, short_run)])
    baseline = f"its SDG's results: {duration(results)}"
    yield Figure(
        f"the batch at a glance, 40 injections by {_ANALYTES} analytes",
        f"{duration(glance)}, {queries[0]} queries ({queries[1]} with 12 injections)",
        baseline,
        glance / results,
        "at most 2; equal queries",
        glance <= 2 * results and queries[0] == queries[1],
    )
    yield Figure("the run's whole page, with verdict, results and sequence", duration(whole), baseline, whole / results)


def watched(setting: Setting) -> Iterator[Figure]:
    laboratory = setting.small
    token, reader = laboratory.call("token"), laboratory.person("analyst")
    yield _to_the_verdict(setting, laboratory, token, reader)

    server, times, sizes = Server(laboratory.url, token, METHOD.key, "MS-GROWING"), [], [_stored(laboratory)]
    sheets, injections = _files("MS-GROWING", 102)
    server.send("growing", sheets)
    for _, files in injections:
        sent = timed(lambda files=files: _require_added(server.send("growing", files).outcome))
        times.append((sent, sent + timed(laboratory.await_jobs)))
        sizes.append(_stored(laboratory))
    for at, work in enumerate(("adding the 100th injection", "the same, until the whole run is reviewed again")):
        tenth, hundredth = (median(each[at] for each in times[place - 3 : place + 2]) for place in (10, 100))
        ratio, target = hundredth / tenth, "" if at else "at most 3"
        yield Figure(
            work, duration(hundredth), f"the 10th: {duration(tenth)}", ratio, target, None if at else ratio <= 3
        )
    first, second = sizes[50] - sizes[0], sizes[100] - sizes[50]
    yield Figure(
        "bytes stored for injections 51 to 100",
        f"{second / 1000:.0f} kB",
        f"1 to 50: {first / 1000:.0f} kB",
        second / first,
        "about 1; a square would give 3",
        second <= 1.3 * first,
    )


def _to_the_verdict(setting: Setting, laboratory: Laboratory, token: str, reader: Any) -> Figure:
    folder = setting.folder / "instrument"
    folder.mkdir()
    sheets, injections = _files("MS-WATCHED", 30 + setting.rounds(10))
    for name, content in (sheets | {n: c for _, files in injections[:30] for n, c in files.items()}).items():
        (folder / name).write_bytes(content)
    options = ("--method", METHOD.key, "--instrument", "MS-WATCHED", "--state", setting.folder / "watch.json")
    watcher = laboratory.start(
        "watch", folder, "--url", laboratory.url, "--settle", _SETTLE, *options, LABREVIEW_TOKEN=token
    )
    latest = (
        "SELECT max(run_id) FROM batches_batch b JOIN laboratory_instrument i ON i.id = instrument_id WHERE name = %s"
    )

    def await_on_page(name: str) -> None:
        deadline = time.monotonic() + 60
        while time.monotonic() < deadline:
            ((run,),) = laboratory.rows(latest, "MS-WATCHED")
            if run and f'/marks/">{name}<' in reader.get(f"/runs/{run}/").text:
                return
            time.sleep(0.4)  # as often as the page asks
        raise WrongAnswerError(f"injection {name} never reached the page")

    await_on_page(injections[29][0])
    waits = []
    for name, files in injections[30:]:
        laboratory.await_jobs()
        for path, content in files.items():
            (folder / path).write_bytes(content)
        waits.append(timed(lambda name=name: await_on_page(name)) - _SETTLE)
    watcher.terminate()
    measured = f"{duration(median(waits))}, at worst {duration(max(waits))}"
    return Figure(
        "from a file's settling to its verdict on the page", measured, "", None, "at most 3 s", max(waits) <= 3
    )


def _files(instrument: str, count: int) -> tuple[dict[str, bytes], list[tuple[str, dict[str, bytes]]]]:
    """The bench sheet and standards, then each injection's own table of peaks."""
    simulator = Simulator(METHOD, instrument)
    _, made = sequence(simulator, count, instrument)
    sheets = (tables.run_tables(METHOD, made)[0], tables.standards_table(simulator.standards(date(2040, 1, 1))))
    peaks = [(each.name, {f"peaks-{each.name}.csv": tables.run_tables(METHOD, [each])[1].content}) for each in made]
    return {file.path: file.content for file in sheets}, peaks


def _require_added(outcome: str) -> None:
    if outcome != "added":
        raise WrongAnswerError(f"an injection was not added: {outcome}")


def _stored(laboratory: Laboratory) -> int:
    sums = (
        f"(SELECT coalesce(sum(octet_length(t::text)), 0) FROM {table} t)" for table in (*_GROWING, "audit_auditentry")
    )
    return int(
        laboratory.rows(f"SELECT {' + '.join(sums)} + (SELECT coalesce(sum(size), 0) FROM core_storedfile)")[0][0]
    )


def _call(laboratory: Laboratory, function: str, *arguments: object) -> Sequence[int]:
    code = f"import json; from benchmarks import batches; print(json.dumps(batches.{function}(*{arguments!r})))"
    return list(json.loads(laboratory.command("shell", "--no-imports", "--command", code).splitlines()[0]))


def stage_batch(size: int) -> tuple[int, int]:
    """Runs inside a laboratory. It gives the ids of a new run and of its SDG."""
    import msgspec

    from labreview.accounts.models import User
    from labreview.laboratory.models import MethodVersion
    from labreview.laboratory.services import add_standards
    from labreview.projects.models import Project
    from labreview.projects.services import create_sdg, log_samples
    from labreview.runs.services import save_run

    analyst, simulator = User.objects.get(username="analyst"), Simulator(wide_method(), f"MS-WIDE-{size}")
    definition = msgspec.json.encode(replace(simulator.method, key="wide-voc", version=1)).decode()
    method, _ = MethodVersion.objects.get_or_create(key="wide-voc", number=1, title="Wide VOC", definition=definition)
    samples, made = sequence(simulator, size, f"WIDE{size}-")
    standards = [replace(each, name=f"W{each.name}") for each in simulator.standards(date(2040, 1, 1))]
    made = [
        replace(i, **{f: f"W{getattr(i, f)}" for f in ("standard", "surrogate_mix") if getattr(i, f)}) for i in made
    ]
    sdg = create_sdg(user=analyst, project=Project.objects.earliest("pk"), name=f"WIDE-{size}")
    log_samples(user=analyst, sdg=sdg, samples=samples)
    add_standards(user=analyst, standards=standards)
    return save_run(user=analyst, method=method, injections=made).pk, sdg.pk
