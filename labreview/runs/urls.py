from django.urls import path

from labreview.runs.views import mapping, runs, uploads

app_name = "runs"
urlpatterns = [
    path("runs/", runs.runs, name="runs"),
    path("runs/<int:pk>/", runs.run, name="run"),
    path("runs/<int:pk>/progress/", runs.progress, name="progress"),
    path("runs/<int:pk>/files/<int:file>/", runs.original, name="original"),
    path("runs/<int:pk>/zips/<int:file>/", runs.original, {"zipped": True}, name="zip"),
    path("runs/<int:pk>/correct/", uploads.correct, name="correct"),
    path("runs/templates/<slug:name>.<slug:suffix>", runs.template, name="template"),
    path("runs/remembered/", runs.remembered, name="remembered"),
    path("runs/remembered/names/<int:pk>/forget/", runs.forget_name, name="forget_name"),
    path("runs/remembered/signals/<int:pk>/forget/", runs.forget_signal, name="forget_signal"),
    path("runs/remembered/mappings/<int:pk>/forget/", runs.forget_mapping, name="forget_mapping"),
    path("runs/upload/", uploads.start, name="upload"),
    path("runs/uploads/<int:pk>/", uploads.upload, name="draft"),
    path("runs/uploads/<int:pk>/files/", uploads.change_files, name="draft_files"),
    path("runs/uploads/<int:pk>/peaks/", uploads.peaks, name="draft_peaks"),
    path("runs/uploads/<int:pk>/mapping/", mapping.map_columns, name="draft_mapping"),
    path("runs/uploads/<int:pk>/progress/", uploads.progress, name="draft_progress"),
    path("runs/uploads/<int:pk>/method/", uploads.make_method, name="draft_method"),
    path("runs/uploads/<int:pk>/catch-up/", uploads.catch_up, name="draft_catch_up"),
    path("runs/uploads/<int:pk>/discard/", uploads.discard, name="draft_discard"),
]
