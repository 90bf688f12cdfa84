from django.urls import path

from labreview.laboratory.views import confirming, details, instruments, methods, standards

app_name = "laboratory"
urlpatterns = [
    path("laboratory/", details.details, name="details"),
    path("laboratory/logo/", details.logo, name="logo"),
    path("instruments/", instruments.instruments, name="instruments"),
    path("instruments/new/", instruments.instrument_add, name="instrument_add"),
    path("instruments/<int:pk>/", instruments.instrument, name="instrument"),
    path("standards/", standards.standards, name="standards"),
    path("standards/new/", standards.standard_add, name="standard_add"),
    path("standards/sheet/", standards.standard_sheet, name="standard_sheet"),
    path("standards/<int:pk>/", standards.standard, name="standard"),
    path("standards/<int:pk>/correct/", standards.standard_correct, name="standard_correct"),
    path("methods/", methods.methods, name="methods"),
    path("methods/import/", methods.import_file, name="method_import"),
    path("methods/<int:pk>/", methods.method, name="method"),
    path("methods/<int:pk>/export/", methods.export, name="method_export"),
    path("methods/<int:pk>/copy/", methods.copy, name="method_copy"),
    path("methods/<int:pk>/edit/<slug:name>/", methods.edit, name="method_edit"),
    path("methods/<int:pk>/release/", methods.release, name="method_release"),
    path("methods/<int:pk>/confirm/", confirming.confirm, name="method_confirm"),
    path("methods/<int:pk>/retire/", methods.retire, {"retired": True}, name="method_retire"),
    path("methods/<int:pk>/restore/", methods.retire, {"retired": False}, name="method_restore"),
    path("methods/<int:pk>/discard/", methods.discard, name="method_discard"),
]
