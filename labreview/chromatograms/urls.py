from django.urls import path

from labreview.chromatograms.views import compounds, editing, injection

app_name = "chromatograms"
urlpatterns = [
    path("injections/<int:pk>/", injection.injection, name="injection"),
    path("injections/<int:pk>/plot/", injection.plot, name="plot"),
    path("injections/<int:pk>/spectrum/", injection.spectrum, name="spectrum"),
    path("injections/<int:pk>/preview/", injection.preview, name="preview"),
    path("injections/<int:pk>/reintegrate/", injection.reintegrate, name="reintegrate"),
    path("injections/<int:pk>/revert/", injection.revert, name="revert"),
    path("injections/<int:pk>/name-peaks/", injection.name_peaks, name="name_peaks"),
    path("injections/<int:pk>/name-run/", injection.name_run, name="name_run"),
    path("injections/<int:pk>/edit/", editing.edit, name="edit"),
    path("injections/<int:pk>/integrate-run/", editing.integrate_run, name="integrate_run"),
    path("injections/<int:pk>/compounds/", compounds.other_compounds, name="compounds"),
    path("injections/<int:pk>/search-report/", compounds.search_report, name="search_report"),
    path("spectral-library/", compounds.library, name="library"),
]
