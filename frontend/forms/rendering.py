import json
from functools import lru_cache
from typing import Any

from django.forms.renderers import TemplatesSetting

# Widgets whose context is plain text and flags.
PLAIN = {
    f"django/forms/widgets/{name}.html"
    for name in ("text", "number", "checkbox", "select", "checkbox_select")
}
LONGEST_KEPT = 16_000


class Renderer(TemplatesSetting):
    form_template_name = "forms/form.html"
    field_template_name = "forms/field.html"

    def render(self, template_name: str, context: dict[str, Any], request: Any = None) -> str:
        """Django draws each option through three templates, and a class opens the same forms all day."""
        if template_name in PLAIN and len(written := json.dumps(context, default=str)) < LONGEST_KEPT:
            return _widget(template_name, written)
        return super().render(template_name, context, request)


@lru_cache(maxsize=1000)
def _widget(template_name: str, written: str) -> str:
    return TemplatesSetting().render(template_name, json.loads(written))
