from django.urls import path

from labreview.audit import views

app_name = "audit"
urlpatterns = [
    path("audit/", views.entries, name="entries"),
    path("audit/export/", views.download, name="export"),
    path("audit/<int:pk>/", views.entry, name="entry"),
]
