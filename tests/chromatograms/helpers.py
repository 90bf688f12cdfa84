"""The clean dissolved-gases case, with simulated traces whose areas are a thousand times its peak table's."""

from msgspec.structs import replace

from labreview.chemistry.traces import pack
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
