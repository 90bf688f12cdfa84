from django.urls import path

from labreview.chromatograms import views

app_name = "chromatograms"
urlpatterns = [
    path("injections/<int:pk>/", views.injection, name="injection"),
    path("injections/<int:pk>/plot/", views.plot, name="plot"),
    path("injections/<int:pk>/spectrum/", views.spectrum, name="spectrum"),
    path("injections/<int:pk>/preview/", views.preview, name="preview"),
    path("injections/<int:pk>/reintegrate/", views.reintegrate, name="reintegrate"),
    path("injections/<int:pk>/name-peaks/", views.name_peaks, name="name_peaks"),
    path("injections/<int:pk>/name-run/", views.name_run, name="name_run"),
]
