from django.urls import path

from labreview.projects.views import coolers, plans, projects, samples, sdgs

app_name = "projects"
urlpatterns = [
    path("projects/", projects.projects, name="projects"),
    path("projects/new/", projects.project_add, name="project_add"),
    path("projects/<int:pk>/", projects.project, name="project"),
    path("projects/<int:pk>/edit/", projects.project_edit, name="project_edit"),
    path("projects/<int:pk>/plans/<str:key>/", plans.plan, name="plan"),
    path("projects/<int:pk>/plans/<str:key>/<slug:name>/", plans.edit, name="plan_edit"),
    path("projects/<int:pk>/sdgs/new/", sdgs.sdg_add, name="sdg_add"),
    path("projects/<int:pk>/cooler/", coolers.cooler, name="cooler"),
    path("projects/<int:pk>/cooler/confirm/", coolers.confirm, name="cooler_confirm"),
    path("cooler/", coolers.choose_project, name="cooler_project"),
    path("sdgs/", sdgs.sdgs, name="sdgs"),
    path("sdgs/<int:pk>/edit/", sdgs.sdg_edit, name="sdg_edit"),
    path("sdgs/<int:pk>/remove/", sdgs.sdg_remove, name="sdg_remove"),
    path("sdgs/<int:pk>/samples/new/", samples.add, name="sample_add"),
    path("sdgs/<int:pk>/samples/sheet/", samples.sheet, name="sample_sheet"),
    path("samples/<int:pk>/", samples.edit, name="sample_edit"),
    path("samples/<int:pk>/move/", samples.move, name="sample_move"),
    path("samples/<int:pk>/remove/", samples.remove, name="sample_remove"),
]
