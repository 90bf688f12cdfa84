from django import template
from django.urls import reverse

from labreview.desk.manual.screens import page_for

register = template.Library()


@register.simple_tag(takes_context=True)
def help_url(context: template.Context) -> str:
    """The page of the manual that explains this screen."""
    route = getattr(getattr(context.get("request"), "resolver_match", None), "view_name", "")
    roles = [role for role, held in (context.get("holds") or {}).items() if held]
    name, mark, anchor = page_for(route, roles).partition("#")
    return reverse("desk:manual_page", args=[name]) + mark + anchor if name else reverse("desk:manual")
