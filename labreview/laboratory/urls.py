from django.urls import path

from labreview.laboratory import method_views, views

app_name = "laboratory"
urlpatterns = [
    path("laboratory/", views.details, name="details"),
    path("laboratory/logo/", views.logo, name="logo"),
    path("instruments/", views.instruments, name="instruments"),
    path("instruments/new/", views.instrument_add, name="instrument_add"),
    path("instruments/<int:pk>/", views.instrument, name="instrument"),
    path("standards/", views.standards, name="standards"),
    path("standards/new/", views.standard_add, name="standard_add"),
    path("standards/sheet/", views.standard_sheet, name="standard_sheet"),
    path("standards/<int:pk>/", views.standard, name="standard"),
    path("standards/<int:pk>/correct/", views.standard_correct, name="standard_correct"),
    path("methods/", method_views.methods, name="methods"),
    path("methods/import/", method_views.import_file, name="method_import"),
    path("methods/<int:pk>/", method_views.method, name="method"),
    path("methods/<int:pk>/export/", method_views.export, name="method_export"),
    path("methods/<int:pk>/copy/", method_views.copy, name="method_copy"),
    path("methods/<int:pk>/edit/<slug:name>/", method_views.edit, name="method_edit"),
    path("methods/<int:pk>/release/", method_views.release, name="method_release"),
    path("methods/<int:pk>/retire/", method_views.retire, {"retired": True}, name="method_retire"),
    path("methods/<int:pk>/restore/", method_views.retire, {"retired": False}, name="method_restore"),
    path("methods/<int:pk>/discard/", method_views.discard, name="method_discard"),
]
