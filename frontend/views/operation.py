from django.db.models import Q
from django.db.models.functions import Now
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from frontend.views.common import only
from labsite.health import parts_answering
from labsite.operation import disk, queues
from measurements import __version__
from measurements.jobs.models import Worker


@only("is_administrator")
def operation_page(request: HttpRequest) -> HttpResponse:
    context = {
        "parts": parts_answering(),
        "workers": Worker.objects.annotate(alive=Q(expires_at__gt=Now())),
        "queues": queues(),
        "disk": disk(),
        "release": __version__,
    }
    return render(request, "operation.html", context)
