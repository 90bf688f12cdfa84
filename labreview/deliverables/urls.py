from django.urls import path

from labreview.deliverables import views

app_name = "deliverables"

urlpatterns = [
    path("sdgs/<int:pk>/deliverables/", views.sdg, name="sdg"),
    path("sdgs/<int:pk>/drafts/<slug:kind>/", views.draft, name="draft"),
    path("sdgs/<int:pk>/edd-notice/", views.edd_notice, name="edd_notice"),
    path("sdgs/<int:pk>/downloads/", views.downloads, name="downloads"),
    path("sdgs/<int:pk>/package-files/", views.package_files, name="package_files"),
    path("sdgs/<int:pk>/package-files/<int:upload>/", views.package_file, name="package_file"),
    path("projects/<int:pk>/webhook/", views.webhook, name="webhook"),
    path("projects/<int:pk>/webhook/test/", views.webhook_test, name="webhook_test"),
    path("projects/<int:pk>/webhook/send-again/", views.webhook_again, name="webhook_again"),
    path("releases/<int:pk>/files/<slug:kind>/", views.download, name="download"),
    path("signing-key/", views.key, name="key"),
    path("signing-key/new/", views.new_key, name="new_key"),
    path("signing-key/<int:number>.pem", views.public_key, name="public_key"),
    path("projects/<int:pk>/edd-mapping/", views.mapping, name="mapping"),
    path("projects/<int:pk>/trends/", views.results_over_time, name="trends"),
    path("projects/<int:pk>/export/", views.export, name="export"),
]
