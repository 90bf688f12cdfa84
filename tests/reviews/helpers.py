from msgspec.structs import replace

from labreview.reviews.content import content_of
from labreview.reviews.models import Result
from labreview.reviews.services import decisions
from labreview.runs.models import Run
from labreview.runs.services import save_run
from tests.lab import settle


def result(sdg, sample, analyte):
    return Result.objects.get(review__sdg=sdg, review__current=True, sample=sample, analyte=analyte)


def failed(sdg):
    return {(check.rule, check.analyte) for check in content_of(sdg).exceptions.values() if check.status == "fail"}


def key(name):
    return f"{Run.objects.earliest('id').reference}/{name}"


def decide(user, sdg, *choices, reason="Seen in the raw data."):
    content = content_of(settle(sdg))
    method = content.parts[0].inputs.method.key
    made = decisions.decide(
        user=user, sdg=sdg, method=method, choices=choices, reason=reason, content_hash=content.hash
    )
    settle(sdg)
    return made


def scaled(injection, factor):
    return replace(injection, peaks=tuple(replace(peak, area=peak.area * factor) for peak in injection.peaks))


def correct_run(analyst, name, factor):
    """Saves a new version of the first run, with one injection's areas scaled."""
    run = Run.objects.filter(current=True).earliest("reference")
    records = [row.record for row in run.injections.all()]
    records = [scaled(each, factor) if each.name == name else each for each in records]
    return save_run(user=analyst, method=run.method, injections=records, replaces=run, reason="Integrated again.")
