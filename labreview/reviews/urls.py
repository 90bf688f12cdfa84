from django.urls import include, path

from labreview.reviews.glance import views as glance
from labreview.reviews.views import (
    calibrations,
    decisions,
    edits,
    exceptions,
    flags,
    overview,
    quality,
    results,
    signing,
    tentative,
    versions,
    working,
    writings,
)

app_name = "reviews"

_of_sdg = [
    path("", exceptions.exceptions, name="sdg"),
    path("comments/", exceptions.comment, name="comment"),
    path("results/", results.results, name="grid"),
    path("working/", working.working, name="working"),
    path("qc/", quality.qc, name="qc"),
    path("sequence/", quality.sequence, name="sequence"),
    path("calibrations/", calibrations.calibrations, name="calibrations"),
    path("workbench/", calibrations.workbench, name="workbench"),
    path("samples/", overview.samples, name="samples"),
    path("history/", overview.history, name="history"),
    path("progress/", overview.progress, name="progress"),
    path("compounds/", tentative.compounds, name="compounds"),
    path("narrative/", writings.narrative, name="narrative"),
    path("attachments/", writings.attachments, name="attachments"),
    path("decisions/", decisions.decisions, name="decisions"),
    path("decisions/new/", decisions.decide, name="decide"),
    path("decisions/<int:decision>/withdraw/", decisions.withdraw, name="withdraw_decision"),
    path("edits/", edits.edits, name="edits"),
    path("edits/revert/", edits.revert, name="revert"),
    path("versions/", versions.versions, name="versions"),
    path("submit/", signing.submit, name="submit"),
    path("withdraw/", signing.withdraw, name="withdraw"),
    path("return/", signing.send_back, name="return"),
    path("approve/", signing.approve, name="approve"),
    path("amend/", signing.amend, name="amend"),
    path("cancel-amendment/", signing.cancel_amendment, name="cancel_amendment"),
    path("clear-flag/", flags.clear, name="clear_flag"),
]
urlpatterns = [
    path("sdgs/<int:pk>/", include(_of_sdg)),
    path("attachments/<int:pk>/", writings.attachment, name="attachment"),
    path("attachments/<int:pk>/remove/", writings.detach, name="detach"),
    path("injections/<int:pk>/glance/", glance.glance, name="glance"),
    path("runs/<int:pk>/glance/", glance.of_run, name="glance_run"),
    path("queue/", overview.queue, name="queue"),
    path("results/", overview.results, name="results"),
    path("results/<int:pk>/", working.stored_result, name="result"),
]
