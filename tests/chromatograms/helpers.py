"""The clean dissolved-gases case, with simulated traces whose areas are a thousand times its peak table's."""

from datetime import UTC, datetime, timedelta

from msgspec.structs import replace

from labreview.chemistry.traces import pack
from labreview.engine.records import Sample
from labreview.operations.demo.simulation import Simulator
from tests import lab
from tests.simulated import simulated_trace

CASE_AREA = 2_002_680  # of methane in injection 010, sample L02


def case_value():
    return next(
        r["value"] for r in lab.expected("gases-clean")["results"] if (r["sample"], r["analyte"]) == ("L02", "Methane")
    )


def methane_result(sdg):
    from labreview.reviews.models import Result

    lab.settle(sdg)
    return Result.objects.filter(sample="L02", analyte="Methane").values_list("value", "flags").latest("pk")


def trace_of(injection):
    return simulated_trace([(p.rt, 1000 * p.area) for p in injection.peaks if p.area], minutes=3, noise=20, level=5000)


def methane(injection):
    return next(peak for peak in injection.peaks if peak.analyte == "Methane")


def traced_case(project, analyst):
    """In injection 010 the vendor took only half of the methane."""
    from labreview.runs.services import save_run

    sdg, version, injections = lab.log_case("gases-clean", project, analyst)
    traces = {each.name: pack([trace_of(each)]) for each in injections if each.name in ("008", "010")}
    saved = []
    for each in injections:
        halved = (
            replace(p, area=p.area / 2) if (each.name, p.analyte) == ("010", "Methane") else p for p in each.peaks
        )
        saved.append(replace(each, area_source="vendor", peaks=tuple(halved)))
    save_run(user=analyst, method=version, injections=saved, traces=traces)
    return lab.settle(sdg)


def scanned_case(project, analyst):
    """Two simulated GC/MS samples with scans. S1 holds hexane and an unknown, and its toluene has a wrong ion ratio."""
    from labreview.laboratory.selectors import current_method
    from labreview.laboratory.services import add_standards
    from labreview.projects.services import create_sdg, log_samples
    from labreview.runs.services import save_run

    version = current_method("purgeable-voc")
    samples, standards, injections, signals = scanned_batch(version.method)
    sdg = create_sdg(user=analyst, project=project, name="SDG-MS")
    log_samples(user=analyst, sdg=sdg, samples=samples)
    add_standards(user=analyst, standards=standards)
    save_run(user=analyst, method=version, injections=injections, traces={k: pack(*v) for k, v in signals.items()})
    return lab.settle(sdg)


def scanned_batch(method):
    simulator, start = Simulator(method, "MS-1"), datetime(2026, 3, 9, 7, tzinfo=UTC)
    logged = {"collected": start - timedelta(days=3), "received": start - timedelta(days=2), "receipt_temp_c": 4}
    samples = [Sample(lab_id=f"S{n}", field_id=f"MW-{n}", preservative="HCl", ph=1.5, **logged) for n in (1, 2)]
    truth = {"S1": {"Trichloroethene": 30, "Benzene": 4, "Toluene": 9}, "S2": {"Benzene": 12}}
    injections = [*simulator.calibration(start), *simulator.batch(start + timedelta(hours=3), samples, truth)]
    first = next(each for each in injections if each.type == "sample")
    wrong = [
        replace(peak, ions=(peak.ions[0], *((mz, share + 35) for mz, share in peak.ions[1:])))
        if peak.analyte == "Toluene"
        else peak
        for peak in first.peaks
    ]
    injections = [replace(each, peaks=tuple(wrong)) if each is first else each for each in injections]
    others = {"S1": {"Hexane": 2, "Hexamethylcyclotrisiloxane": 0.4, "Unlisted": 0.5}}
    signals = {each.name: simulator.signals(each, others.get(each.sample)) for each in injections}
    return samples, simulator.standards(start.date() + timedelta(days=99)), injections, signals
