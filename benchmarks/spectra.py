"""Full scans: from files to peaks, the wall of plots, and a package with its detects' spectra."""

import struct
import tracemalloc
from collections.abc import Callable, Iterator
from datetime import UTC, date, datetime, timedelta
from functools import partial
from itertools import pairwise
from statistics import median

import numpy as np
from msgspec.structs import replace

from benchmarks.figures import Figure, WrongAnswerError, duration, medians, timed
from benchmarks.pdf_package import package_figures, peak_megabytes
from benchmarks.setting import Setting
from benchmarks.workload import METHOD, delivery
from labreview.chemistry.traces import Scans, pack, unpack
from labreview.documents.dossier import Dossier, Fetched, Part
from labreview.documents.pdf.reports import data_package
from labreview.engine.records import Injection
from labreview.engine.review import review
from labreview.methods.definition import Method
from labreview.operations.demo.simulation import Simulator
from labreview.peaks.identification import identify
from labreview.peaks.retention import expected_times
from labreview.readers.exports import ExportedInjection, read_exports
from labreview.readers.source import Conventions, SourceFile
from tests.browser import launched
from tests.lab import PASSWORD, new_person

_ANALYTES, _INJECTIONS, _DETECTS = 80, 30, 200
_TIMES_DECODING = 5
_WALL, _NEXT = 1.0, 0.1  # seconds
_START = datetime(2030, 1, 7, 6, tzinfo=UTC)


def _method() -> Method:
    """The built-in one, with further targets on ions of their own."""
    model = METHOD.analyte("Benzene")
    lacking = _ANALYTES - sum(analyte.role != "total" for analyte in METHOD.analytes)
    extra = [
        replace(
            model,
            name=f"Extra {n}",
            cas="",
            synonyms=(),
            quant_ion=230 + n,
            secondary_ions=(250 + n,),
            molecular_ion=None,
        )
        for n in range(lacking)
    ]
    return replace(METHOD, analytes=(*METHOD.analytes, *extra))


def _standards(method: Method, count: int) -> tuple[Simulator, list[Injection]]:
    """Every analyte is in each, which is the most work."""
    simulator = Simulator(method, "MS-9")
    runs = (simulator.calibration(_START + timedelta(hours=3 * n)) for n in range(-(-count // 5)))
    return simulator, [each for run in runs for each in run if each.type != "tune"][:count]


def files_to_peaks(setting: Setting) -> Iterator[Figure]:
    method = _method()
    simulator, injections = _standards(method, setting.rounds(_INJECTIONS))
    signals = (simulator.signals(each, crowded=True)[1][0] for each in injections)
    files = [SourceFile(f"{n}.D/data.ms", _data_ms(scans)) for n, scans in enumerate(signals)]
    expected = expected_times(injections[0].peaks, method)

    def decoded(file: SourceFile) -> ExportedInjection:
        return read_exports([file], Conventions()).injections[0]

    def decode() -> None:
        for file in files:
            decoded(file)

    def integrate(count: int = len(files)) -> None:
        for file, true in zip(files[:count], injections, strict=False):
            found = {peak.analyte: peak.area for peak in identify(decoded(file), method, expected, type="ccv").peaks}
            if any(abs(found.get(peak.analyte, 0) / peak.area - 1) > 0.1 for peak in true.peaks):
                raise WrongAnswerError(f"the areas of {file.path} are not the simulated ones")

    ours, baseline = medians([integrate, decode], setting.rounds(5))
    work = f"{len(files)} full-scan injections of {_ANALYTES} analytes, {len(files[0].content) / 2**20:.1f} MB each"
    ratio, target = ours / baseline, f"at most {_TIMES_DECODING}"
    yield Figure(work, duration(ours), f"decoding: {duration(baseline)}", ratio, target, ratio <= _TIMES_DECODING)
    every, one = _most_allocated(integrate), _most_allocated(lambda: integrate(1))
    yield Figure(
        "its memory", f"{every:.0f} MB", f"one injection: {one:.0f} MB", every / one, "about 1", every < 1.25 * one
    )


def stage_four(setting: Setting) -> Iterator[Figure]:
    wanted = setting.rounds(_DETECTS)
    package, detects = _package(wanted)
    name = f"a package with {detects} detects' spectra"
    yield from package_figures(name, package, setting.rounds(5), partial(_memory_of_package, wanted))


def wall(setting: Setting) -> Iterator[Figure]:
    laboratory = setting.laboratory("wall")
    laboratory.command("migrate")
    count = setting.rounds(_INJECTIONS)
    pks = laboratory.python(f"from benchmarks.spectra import stage_wall; stage_wall({count})").split()
    laboratory.serve()
    with launched() as chromium:
        page = chromium.new_page(viewport={"width": 1366, "height": 768})
        page.goto(f"{laboratory.url}/login/")
        page.fill("[name=username]", "analyst")
        page.fill("[name=password]", PASSWORD)
        page.get_by_role("button", name="Sign in").click()

        def opened(address: str, plots: int) -> float:
            seconds = timed(lambda: page.goto(f"{laboratory.url}/injections/{address}"))
            if (shown := page.locator(".tile svg").count()) != plots:
                raise WrongAnswerError(f"{address} shows {shown} plots")
            return seconds

        first = opened(f"{pks[0]}/glance/?analyte=Benzene", count)
        later = median(
            opened(f"{pks[0]}/glance/?analyte={name}", count) for name in ("Toluene", "Styrene", "Bromoform")
        )
        painted = "new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"
        whole = median(opened(f"{pk}/glance/", _ANALYTES) for pk in pks[:5])
        step = median(timed(lambda: (page.keyboard.press("ArrowRight"), page.evaluate(painted))) for _ in range(20))
    yield Figure(
        f"the wall of {_ANALYTES} plots", duration(whole), target=f"about {_WALL:g} s", met=whole <= 1.2 * _WALL
    )
    yield Figure("the next plot, by keyboard", duration(step), target=f"about {_NEXT:g} s", met=step <= 1.2 * _NEXT)
    yield Figure(
        f"one analyte in {count} injections", f"{duration(first)} at first, and {duration(later)} for the next"
    )


def stage_wall(count: int) -> None:
    """Runs inside a laboratory, and prints the injections' ids."""
    from labreview.laboratory.selectors import current_method
    from labreview.laboratory.services import add_standards
    from labreview.laboratory.versions import add_from_files
    from labreview.runs.services import save_run

    simulator, injections = _standards(_method(), count)
    analyst = new_person("analyst", "Benchmark analyst", "analyst")
    version = add_from_files(user=analyst, method=replace(_method(), key="eighty"), like=current_method(METHOD.key))
    add_standards(user=analyst, standards=simulator.standards(date(2040, 1, 1)))
    traces = {each.name: pack(*simulator.signals(each, crowded=True)) for each in injections}
    run = save_run(user=analyst, method=version, injections=injections, traces=traces)
    print(*run.injections.values_list("pk", flat=True))


def _package(detects: int) -> tuple[Callable[[], bytes], int]:
    """The scans are unpacked as they are printed, as from storage."""
    inputs, simulator = delivery(0, samples=max(-(-detects // 12), 4)).inputs, Simulator(METHOD, "MS-1")
    packed = {each.key: pack(*simulator.signals(each, crowded=True)) for each in inputs.injections}
    found = review(inputs)
    dossier = Dossier(
        sdg="Simulated",
        parts=(Part(inputs=inputs, review=found),),
        traces=Fetched(packed, lambda key: unpack(packed[key], with_scans=False)[0]),
        scans=Fetched(packed, lambda key: unpack(packed[key])[1]),
    )
    targets = {analyte.name for analyte in METHOD.analytes if analyte.role == "target"}
    return lambda: data_package(dossier), sum(bool(r.value) and r.analyte in targets for r in found.results)


def _memory_of_package(detects: int) -> float:
    _package(detects)[0]()
    return peak_megabytes()


def _most_allocated(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return most / 2**20


def _data_ms(scans: Scans) -> bytes:
    """In the layout of Agilent's data.ms: each abundance is 14 bits and a power of eight."""
    content = bytearray(512)
    content[:2], content[4:22] = b"\x012", b"\x11GC / MS Data File"
    struct.pack_into(">I", content, 0x108, 257)
    struct.pack_into(">I", content, 0x116, len(scans.times))
    counts = scans.abundances.astype(np.int64)
    power = np.searchsorted([2**14, 2**17, 2**20], counts, side="right")
    pairs = np.column_stack([scans.masses * 20, power << 14 | counts >> 3 * power]).astype(">u2")
    for time, (first, last) in zip(scans.times, pairwise(scans.offsets.tolist()), strict=True):
        content += struct.pack(">HI6xH4x", 14 + 2 * (last - first), round(time * 60_000), last - first)
        content += pairs[first:last].tobytes() + bytes(10)
    return bytes(content)
