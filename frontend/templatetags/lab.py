import json
from datetime import datetime
from functools import cache
from html import escape
from itertools import zip_longest
from typing import Any

from django import template
from django.template.loader import render_to_string
from django.utils import timezone
from django.utils.safestring import SafeString, mark_safe
from markdown_it import MarkdownIt

from frontend.figures.diagram import lay_out
from frontend.week import Slot
from measurements.courses.questions import QUANTITIES
from measurements.formats.units import format_hz, with_unit
from measurements.formats.writing import in_words
from measurements.methods import get_method
from measurements.methods.core.method import Diagram

BELOW = {"/benches/": ("/methods/", "/path/", "/compare/"), "/courses/": ("/assignments/", "/submissions/")}

register = template.Library()
register.filter("hz", format_hz)
register.filter("words", in_words)
# No raw HTML and no pictures: an author's text can neither run script nor call another host.
_markdown = MarkdownIt("commonmark", {"html": False}).enable("table").disable("image")


@register.simple_tag
@cache
def theory(slug: str) -> SafeString:
    """A method's block diagram and its text."""
    method = get_method(slug)
    return render_to_string("parts/diagram.html", diagram(method.diagram)) + markdown(method.theory)


@register.filter
def cells(row: list[str]) -> SafeString:
    """A loop in a template takes five times as long, and a result may show thousands of cells."""
    return mark_safe(f"<td>{'</td><td>'.join(map(escape, row))}</td>")


@register.filter
def markdown(text: str) -> SafeString:
    html = _markdown.render(text).replace("<pre>", '<pre tabindex="0">')
    return mark_safe(
        html.replace("<table>", '<div class="scroll" tabindex="0"><table>').replace(
            "</table>", "</table></div>"
        )
    )


@register.inclusion_tag("parts/diagram.html")
def diagram(blocks: Diagram, title: str = "Block diagram") -> dict[str, Any]:
    return {"title": title, "arrows_in_words": blocks.arrows, "linked": bool(blocks.links), **lay_out(blocks)}


@register.simple_tag(takes_context=True)
def nav_link(context: Any, path: str, label: object) -> SafeString:
    here = context["request"].path
    current = ' aria-current="page"' * (
        here == path or (path != "/" and here.startswith((path, *BELOW.get(path, ()))))
    )
    return mark_safe(f'<a href="{escape(path)}"{current}>{escape(str(label))}</a>')


@register.filter
def slot_buttons(slots: list[Slot]) -> SafeString:
    return mark_safe("".join(slot.html for slot in slots))


@register.simple_tag(takes_context=True)
def page_link(context: Any, key: str, number: int) -> str:
    """This page's address with one table turned to another page."""
    query = context["request"].GET.copy()
    query[key] = str(number)
    return f"?{query.urlencode()}#{key}"


@register.filter
def seconds_until(moment: datetime) -> int:
    return round((moment - timezone.now()).total_seconds())


@register.filter
def number(value: float | None) -> str:
    return "–" if value is None else f"{value:.5g}".replace("-", "−")


@register.filter
def stored(value: object) -> str:
    """A column's value: text as it is, and all else as JSON."""
    if value is None:
        return "–"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


@register.filter
def unit(question: dict[str, Any]) -> str:
    """What follows an answer's number."""
    return with_unit("", QUANTITIES[question["quantity"]].unit)


@register.filter
def with_checks(submission: Any, checks: list[Any]) -> Any:
    return zip_longest(submission.assignment.questions, submission.answers, checks)


@register.filter
def tone(state: str) -> str:
    """The class that colours a verdict or a state."""
    if state in ("pass", "good", "issued"):
        return "good"
    if state in ("fail", "failed", "conditional fail", "damaged", "overdue"):
        return "bad"
    return "warning" if state in ("conditional pass", "drifting", "due") else ""
