from django.urls import path

from labreview.studies.views import charts, due, editing, recovery, signing, studies, validations

app_name = "studies"
urlpatterns = [
    path("studies/", studies.studies, name="studies"),
    path("studies/new/", editing.kinds, name="kinds"),
    path("studies/new/<slug:key>/", editing.new, name="new"),
    path("studies/due/", due.due, name="due"),
    path("studies/<int:pk>/", studies.study, name="study"),
    path("studies/<int:pk>/report/", studies.report, name="report"),
    path("studies/<int:pk>/original/", studies.original, name="original"),
    path("studies/<int:pk>/data/", editing.rows, name="rows"),
    path("studies/<int:pk>/change/", editing.revise, name="revise"),
    path("studies/<int:pk>/submit/", signing.submit, name="submit"),
    path("studies/<int:pk>/withdraw/", signing.withdraw, name="withdraw"),
    path("studies/<int:pk>/return/", signing.send_back, name="return"),
    path("studies/<int:pk>/approve/", signing.approve, name="approve"),
    path("studies/<int:pk>/discard/", signing.discard, name="discard"),
    path("studies/<int:pk>/retire/", signing.retire, name="retire"),
    path("validations/", validations.validations, name="validations"),
    path("validations/new/", validations.new, name="validation_new"),
    path("validations/<int:pk>/", validations.validation, name="validation"),
    path("validations/<int:pk>/change/", validations.revise, name="validation_revise"),
    path("validations/<int:pk>/report/", validations.report, name="validation_report"),
    path("charts/", charts.charts, name="charts"),
    path("charts/<int:pk>/", charts.chart, name="chart"),
    path("charts/<int:pk>/baseline/", charts.freeze, name="freeze"),
    path("recovery-limits/", recovery.overview, name="recovery_overview"),
    path("recovery-limits/new/<int:pk>/<str:key>/", recovery.propose, name="propose_limits"),
    path("recovery-limits/<int:pk>/", recovery.limits, name="recovery_limits"),
    path("recovery-limits/<int:pk>/retire/", recovery.retire, name="retire_limits"),
]
