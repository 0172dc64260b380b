from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from frontend.forms.common import errors_into
from frontend.forms.uploads import UploadForm
from frontend.views.common import form_page, method_or_404, posted, whole_number
from measurements.errors import InvalidInput, LabError
from measurements.formats.text import MAX_BYTES, MAX_POINTS, Upload
from measurements.jobs.uploads import add_drafts, drafts_of, submit_files, upload_of
from measurements.methods import by_topic
from measurements.rest import user_of


def choose_method(request: HttpRequest) -> HttpResponse:
    return render(request, "jobs/upload_methods.html", {"topics": by_topic()})


def upload(request: HttpRequest, slug: str) -> HttpResponse:
    """One form that adds files, removes them and submits, so that nothing typed is lost on the way."""
    user, method, data, problem = user_of(request), method_or_404(slug), posted(request), ""
    drafts = drafts_of(user, method)
    if data is not None:
        data = data.copy()
        try:
            added = [upload_of(file) for file in request.FILES.getlist("files")]
            if typed := data.get("typed", "").strip():
                name = "".join(filter(str.isprintable, data.get("typed_name", ""))).strip()[:60] or "dut"
                added.append(Upload(f"{name}.csv", f"{typed}\n".encode()))
            add_drafts(user, method, added)
            data["typed"] = data["typed_name"] = ""
        except LabError as error:
            problem = str(error)
        (drafts if "clear" in data else drafts.filter(pk=whole_number(data.get("remove", "")))).delete()
    form = UploadForm(data, method, list(drafts.all()))
    if form.is_valid() and "analyse" in request.POST and not problem:
        with errors_into(form):
            try:
                given = {name: form.cleaned_data[name] for name in ("device", "label")}
                job = submit_files(
                    user, method=slug, files=form.files_by_name(), parameters=form.parameters(), **given
                )
            except InvalidInput as error:
                raise InvalidInput(
                    {form.field_for(name): text for name, text in error.fields.items()}
                ) from None
            return redirect("job", job.pk)
    limits = f"Up to {MAX_BYTES // 2**20} MiB and {MAX_POINTS:,} points each."
    return form_page(
        request,
        form,
        f"{method.title}, from files",
        "jobs/upload.html",
        method=method,
        problem=problem,
        limits=limits,
    )
