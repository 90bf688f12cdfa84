from django.urls import path

from labreview.desk.manual import views

urlpatterns = [
    path("manual/", views.front, name="manual"),
    path("manual/terms.js", views.terms, name="manual_terms"),
    path("manual/files/<path:name>", views.file, name="manual_file"),
    path("manual/<path:name>/", views.page, name="manual_page"),
]
