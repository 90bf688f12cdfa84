from django.urls import path

from labreview.batches.views import actions, calibration, choosing, lists, marks, run

app_name = "batches"
urlpatterns = [
    path("runs/<int:pk>/review/progress/", run.progress, name="progress"),
    path("runs/<int:pk>/review/start/", run.review_now, name="review_now"),
    path("runs/<int:pk>/batch/", run.at_a_glance, name="glance"),
    path("runs/<int:pk>/results/", run.all_results, name="results"),
    path("runs/<int:pk>/reruns.csv", run.reruns, name="reruns"),
    path("injections/<int:pk>/marks/", marks.mark, name="marks"),
    path("injections/<int:pk>/marks/<int:number>/", marks.mark, name="mark"),
    path("batches/", lists.batches, name="batches"),
    path("calibrations/", lists.calibrations, name="calibrations"),
    path("calibrations/<int:pk>/", calibration.calibration, name="calibration"),
    path("calibrations/<int:pk>/curves/", choosing.choose, name="choose"),
    path("calibrations/<int:pk>/curves/<int:number>/", calibration.curve, name="curve"),
]
for _kind, _folder in (("batch", "batches"), ("calibration", "calibrations")):
    urlpatterns += [
        path(f"{_folder}/<int:pk>/{route}/", view, {"kind": _kind}, name=f"{_kind}_{view.__name__}")
        for route, view in (
            ("answer", actions.answer),
            ("decide", actions.decide),
            ("decisions/<int:decision>/withdraw", actions.withdraw),
            ("sign", actions.sign),
            ("approve", actions.approve),
            ("return", actions.send_back),
        )
    ]
