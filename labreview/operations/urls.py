from django.urls import path

from labreview.operations import views

app_name = "operations"
urlpatterns = [
    path("healthz", views.alive, name="alive"),
    path("readyz", views.ready, name="ready"),
    path("system/", views.system, name="system"),
    path("system/verify/", views.verify, name="verify"),
]
