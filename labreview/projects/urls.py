from django.urls import path

from labreview.projects import cooler_views, plan_views, sample_views, views

app_name = "projects"
urlpatterns = [
    path("projects/", views.projects, name="projects"),
    path("projects/new/", views.project_add, name="project_add"),
    path("projects/<int:pk>/", views.project, name="project"),
    path("projects/<int:pk>/edit/", views.project_edit, name="project_edit"),
    path("projects/<int:pk>/plans/<slug:key>/", plan_views.plan, name="plan"),
    path("projects/<int:pk>/plans/<slug:key>/<slug:name>/", plan_views.edit, name="plan_edit"),
    path("projects/<int:pk>/sdgs/new/", views.sdg_add, name="sdg_add"),
    path("projects/<int:pk>/cooler/", cooler_views.cooler, name="cooler"),
    path("projects/<int:pk>/cooler/confirm/", cooler_views.confirm, name="cooler_confirm"),
    path("cooler/", cooler_views.choose_project, name="cooler_project"),
    path("sdgs/", views.sdgs, name="sdgs"),
    path("sdgs/<int:pk>/edit/", views.sdg_edit, name="sdg_edit"),
    path("sdgs/<int:pk>/remove/", views.sdg_remove, name="sdg_remove"),
    path("sdgs/<int:pk>/samples/new/", sample_views.add, name="sample_add"),
    path("sdgs/<int:pk>/samples/sheet/", sample_views.sheet, name="sample_sheet"),
    path("samples/<int:pk>/", sample_views.edit, name="sample_edit"),
    path("samples/<int:pk>/move/", sample_views.move, name="sample_move"),
    path("samples/<int:pk>/remove/", sample_views.remove, name="sample_remove"),
]
