from celery import shared_task
from django.db import connection


@shared_task(name="floor.touch")
def touch(number):
    with connection.cursor() as cursor:
        cursor.execute("UPDATE floor SET done = true WHERE id = %s", [number])
