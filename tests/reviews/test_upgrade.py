"""Release 1.0.0 wrote the backup, from a simulated case: three clients in one corrected run, with two decisions."""

import json
from pathlib import Path

from tests.operations.site import Site

AFTER_UPGRADE = """
import json, logging
logging.disable(logging.INFO)
from django.core.management import call_command
from labreview.accounts.models import User
from labreview.batches.models import Answer, Decision
from labreview.projects.locks import mark_stale
from labreview.projects.models import Sdg
from labreview.reviews.content import content_of
from tests.lab import settle
from tests.reviews.helpers import decide
hashes = {sdg: content_of(sdg).hash for sdg in Sdg.objects.all()}
mark_stale(sdg.pk for sdg in hashes)
same = {sdg.name: content_of(settle(sdg)).hash == signed for sdg, signed in hashes.items()}
late = Sdg.objects.get(name="OPEN")
choice = {"kind": "override_qualifier", "sample": "L05", "analyte": "Methane", "qualifier": "J"}
decide(User.objects.get(username="analyst"), late, choice)
call_command("audit", "verify")
print(json.dumps({
    "sdgs": {s.name: [s.status, s.flagged, same[s.name], s.method_versions] for s in Sdg.objects.all()},
    "decisions": list(Decision.objects.values_list("id", "kind")),
    "answers": sorted(set(Answer.objects.values_list("text", "private"))),
    "inherited": sorted(set(content_of(late).answers.values())),
    "reason": content_of(late).parts[0].inputs.decisions[0].reason,
}))
"""


def test_signed_sdgs_stay_as_signed_and_decisions_and_answers_move_to_the_batches(tmp_path):
    with Site(tmp_path) as site:
        site.command("restore", Path(__file__).parent / "three-clients-1.0.0.zip")
        found = json.loads(site.python(AFTER_UPGRADE))
    versions = {"dissolved-gases": 1}
    assert found == {
        "sdgs": {
            "APPROVED": ["approved", False, True, versions],
            "SUBMITTED": ["submitted", False, True, versions],
            "OPEN": ["open", False, False, versions],
        },
        "decisions": [[1, "drop_level"], [2, "override_qualifier"], [3, "override_qualifier"]],
        "answers": [["L07 could not be run again.", True], ["No vial was left.", False]],
        "inherited": ["No vial was left."],
        "reason": "Noisy, as seen in [withheld].",
    }
