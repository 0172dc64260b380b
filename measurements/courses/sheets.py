"""A course's tables, as downloads."""

from django.http import Http404, HttpRequest, HttpResponse

from measurements.courses.models import Course
from measurements.courses.progress import activity_sheet, marks_sheet
from measurements.courses.roster import invitation_sheet, roster_sheet
from measurements.formats.writing import write_rows, write_workbook
from measurements.rest import download, user_of

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def sheet_download(request: HttpRequest, course: Course, name: str, ending: str) -> HttpResponse:
    user, address = user_of(request), request.build_absolute_uri("/")[:-1]
    sheets = {
        "roster": roster_sheet,
        "marks": marks_sheet,
        "activity": activity_sheet,
        "invitations": lambda user, course: invitation_sheet(user, course, address),
    }
    if name not in sheets or ending not in ("csv", "xlsx"):
        raise Http404
    rows, filename = sheets[name](user, course), f"course-{course.pk}-{name}.{ending}"
    if ending == "xlsx":
        return download(write_workbook(rows), filename, XLSX)
    return download(
        write_rows(rows).encode("utf-8-sig"), filename, "text/csv; charset=utf-8"
    )  # Excel needs the mark
