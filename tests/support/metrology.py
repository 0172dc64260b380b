from measurements.calibrations import certificates
from measurements.calibrations.models import Certificate, Check
from measurements.calibrations.verification import save_check
from measurements.inventory.models import Device

DETAILS = {"customer": "A", "customer_address": "B", "item": "C", "serial_number": "1", "conditions": "23 °C"}


def add_check(user, bench, **changes):
    values = {
        "bench": bench,
        "method": "quadrature-line",
        "device": Device.objects.get(slug="vswr-2-0"),
        "limits": {"magnitude": "0.01"},
    }
    return save_check(user, Check(), **values | changes)


def certify(user, job, **changes):
    return certificates.issue(
        user, certificates.save_draft(user, Certificate(), job=job, **DETAILS | changes)
    )
