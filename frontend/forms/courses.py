from typing import Any

from django import forms

from frontend.forms.common import CheckboxesOnlyWith, MomentField, QuantityField, SelectOnlyWith, rows
from measurements.courses.models import Assignment, Course, Part, Source, Submission
from measurements.courses.questions import QUANTITIES
from measurements.courses.submissions import suggested_scores
from measurements.formats.units import with_unit
from measurements.inventory.models import Bench, Device
from measurements.methods import all_methods


class CourseForm(forms.ModelForm):
    renew_code = forms.BooleanField(label="Replace the join code", required=False)

    class Meta:
        model = Course
        fields = ["title", "description", "open_to_join"]
        widgets = {"description": rows(3)}


class JoinForm(forms.Form):
    code = forms.CharField(label="Join code", max_length=40, help_text="From your instructor.")


class MemberForm(forms.Form):
    username = forms.CharField(label="Username or e-mail address", max_length=254)
    role = forms.ChoiceField(choices=Part.choices)


class ExtensionForm(forms.Form):
    username = forms.CharField(label="Student's username", max_length=254)
    due_at = MomentField(label="New due date")


class AssignmentForm(forms.Form):
    title = forms.CharField(max_length=200)
    due_at = MomentField(label="Due")
    instructions = forms.CharField(required=False, widget=rows(8), help_text="Markdown.", max_length=50_000)
    method = forms.ChoiceField(
        choices=lambda: [(slug, method.title) for slug, method in all_methods().items()],
        initial="quadrature-line",
    )
    bench = forms.ModelChoiceField(
        Bench.objects.filter(copy_of=None).order_by("name"),
        empty_label="Choose a bench",
        widget=SelectOnlyWith("method", lambda bench: bench.methods),
    )
    frequency_hz = QuantityField("Hz", label="Frequency", initial=1.5e9)
    source = forms.ChoiceField(label="Device", choices=Source.choices)
    devices = forms.ModelMultipleChoiceField(
        Device.objects.filter(personal=False).order_by("name").prefetch_related("listing_set"),
        label="The device, or the pool",
        required=False,
        widget=CheckboxesOnlyWith(
            "bench", lambda device: [each.bench_id for each in device.listing_set.all()], {"class": "long"}
        ),
        help_text="Tick one for all, or several for a pool. A range needs none.",
    )
    min_magnitude = QuantityField("", label="Range: least |Γ|", initial=0.2)
    max_magnitude = QuantityField("", label="Range: greatest |Γ|", initial=0.7)
    min_phase_deg = QuantityField("°", label="Range: least phase", initial=-180.0)
    max_phase_deg = QuantityField("°", label="Range: greatest phase", initial=180.0)
    attempts = forms.IntegerField(
        min_value=1, max_value=100, initial=1, help_text="Work that you send back is not counted."
    )
    hide_result = forms.BooleanField(
        label="Hide the computed result until marks are released", required=False
    )
    accept_late = forms.BooleanField(
        label="Accept late work, and mark it as late", required=False, initial=True
    )
    published = forms.BooleanField(label="Students can see it", required=False, initial=True)

    @classmethod
    def of(cls, data: Any, assignment: Assignment) -> "AssignmentForm":
        if assignment.pk is None:
            return cls(data)
        return cls(
            data,
            initial={name: getattr(assignment, name) for name in cls.base_fields}
            | {"devices": assignment.devices.all()},
        )


class CriterionForm(forms.Form):
    text = forms.CharField(label="Criterion", max_length=500, required=False)
    points = forms.FloatField(min_value=0, max_value=1000, initial=1)


class QuestionForm(CriterionForm):
    text = forms.CharField(label="Question", max_length=500, required=False)
    quantity = forms.ChoiceField(
        choices=[
            (name, ", ".join(filter(None, [each.label, each.unit]))) for name, each in QUANTITIES.items()
        ],
        initial="magnitude",
    )
    tolerance = forms.FloatField(min_value=0, initial=0.01)
    percent = forms.BooleanField(label="in %", required=False)
    frequency_hz = QuantityField("Hz", label="At another frequency", required=False)


QuestionSet = forms.formset_factory(QuestionForm, extra=3, max_num=30, validate_max=True)
RubricSet = forms.formset_factory(CriterionForm, extra=2, max_num=30, validate_max=True)


def filled_rows(formset: Any) -> list[dict[str, Any]]:
    """A row without text is no row."""
    return [row for row in formset.cleaned_data if row.get("text")]


class WorkForm(forms.Form):
    jobs = forms.TypedMultipleChoiceField(
        label="Runs to hand in", coerce=int, required=False, widget=forms.CheckboxSelectMultiple
    )

    def __init__(
        self, data: Any, files: Any, assignment: Assignment, runs: list[Any], last: Submission | None
    ) -> None:
        finished = [job for job in runs if not job.active]
        super().__init__(
            data, files, initial={"jobs": last.jobs if last else [job.pk for job in finished[:1]]}
        )
        self.fields["jobs"].choices = [(job.pk, f"{job}, {job.state}") for job in finished]  # type: ignore[attr-defined]
        if not finished:
            self.fields["jobs"].help_text = "Your runs can be ticked here once they have ended."
        answers = dict(enumerate(last.answers if last else []))
        for index, question in enumerate(assignment.questions):
            unit = QUANTITIES[question["quantity"]].unit
            within = with_unit(f"{question['tolerance']:g}", "%" if question["percent"] else unit)
            points = question["points"]
            self.fields[f"answer{index}"] = QuantityField(
                unit,
                label=", ".join(filter(None, [question["text"], unit])),
                required=False,
                initial=answers.get(index),
                help_text=f"Within {within}. {points:g} point{'' if points == 1 else 's'}.",
            )
        self.fields["text"] = forms.CharField(
            label="Your report",
            required=False,
            widget=rows(7),
            max_length=50_000,
            initial=last.text if last else "",
            help_text="Markdown.",
        )
        self.fields["file"] = forms.FileField(
            label="Attach a file", required=False, help_text="Up to 10 MiB."
        )

    def draft(self) -> dict[str, Any]:
        answers = [value for name, value in self.cleaned_data.items() if name.startswith("answer")]
        return {"jobs": self.cleaned_data["jobs"], "answers": answers, "text": self.cleaned_data["text"]}


class ReviewForm(forms.Form):
    def __init__(self, data: Any, submission: Submission) -> None:
        super().__init__(data)
        lines = [*submission.assignment.questions, *submission.assignment.rubric]
        for index, (line, score) in enumerate(zip(lines, suggested_scores(submission), strict=True)):
            self.fields[f"score{index}"] = forms.FloatField(
                label=f"{line['text']} (of {line['points']:g})",
                min_value=0,
                max_value=line["points"],
                initial=score,
                required=bool(data and "mark" in data),
            )
        self.fields["comment"] = forms.CharField(
            required=False,
            widget=rows(3),
            max_length=10_000,
            help_text="The student sees it once the work is sent back or marks are released.",
        )

    def scores(self) -> list[float]:
        return [value for name, value in self.cleaned_data.items() if name.startswith("score")]
