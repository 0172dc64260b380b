from django.db import connection
from django.urls import path
from rest_framework.decorators import api_view
from rest_framework.response import Response

from labsite.urls import urlpatterns as product
from tests.benchmarks.floor.tasks import touch


@api_view(["GET", "POST"])
def floor(request):
    with connection.cursor() as cursor:
        if request.method == "GET":
            cursor.execute("SELECT done FROM floor WHERE id = %s", [request.query_params["id"]])
            return Response({"done": cursor.fetchone()[0]})
        cursor.execute("INSERT INTO floor DEFAULT VALUES RETURNING id")
        number = cursor.fetchone()[0]
    touch.delay(number)
    return Response({"id": number}, 201)


urlpatterns = [path("api/v1/floor/", floor), *product]
