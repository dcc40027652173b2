from django.forms import BaseForm
from django.forms.renderers import TemplatesSetting

from optimizer.errors import BadInput

MOST_PROBLEMS = 20


class PortalFormRenderer(TemplatesSetting):
    form_template_name = "ui/form.html"
    field_template_name = "ui/field.html"


def show_problems(form: BaseForm, error: BadInput) -> None:
    for problem in error.problems[:MOST_PROBLEMS]:
        form.add_error(None, problem)
