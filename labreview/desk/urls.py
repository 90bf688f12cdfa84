from django.urls import path

from labreview.desk import views
from labreview.desk.manual import urls as manual

app_name = "desk"
urlpatterns = [
    path("", views.home, name="home"),
    path("search/", views.search_page, name="search"),
    path("notices/", views.notices, name="notices"),
    path("notices/<int:pk>/", views.open_notice, name="notice"),
    path("notices/<int:pk>/read-up-to/", views.read_notices, name="notices_read"),
    *manual.urlpatterns,
]
