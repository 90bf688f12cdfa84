"""Reading projects and SDGs for lists."""

from django.db.models import Count, OuterRef, QuerySet, Subquery
from django.db.models.functions import Coalesce
from django.shortcuts import get_object_or_404

from labreview.accounts.models import User
from labreview.projects.models import Project, Sample, Sdg


def sdgs_with_counts(user: User) -> QuerySet[Sdg]:
    """With `sample_count`: a subquery, so that a page counts only its own rows' samples."""
    counts = Sample.objects.filter(sdg=OuterRef("pk")).order_by().values("sdg").annotate(n=Count("pk")).values("n")
    return Sdg.objects.for_user(user).select_related("project").annotate(sample_count=Coalesce(Subquery(counts), 0))


def own_project(user: User, pk: int) -> Project:
    """One that the person is a member of, which an administrator need not be."""
    return get_object_or_404(Project, members=user, pk=pk)
