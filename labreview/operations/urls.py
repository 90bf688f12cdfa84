from django.urls import path

from labreview.operations import views

app_name = "operations"
urlpatterns = [
    path("system/", views.system, name="system"),
    path("system/verify/", views.verify, name="verify"),
    path("system/selftests/", views.selftest, name="selftest"),
    path("system/selftests/<int:pk>/report/", views.selftest_report, name="selftest_report"),
]
