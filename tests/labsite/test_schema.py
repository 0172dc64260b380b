"""Schemathesis sends every route requests that keep to the schema and requests that break it."""

import hypothesis
import pytest
import schemathesis
from django.core import signals
from django.core.wsgi import get_wsgi_application
from django.db import close_old_connections, transaction
from schemathesis import GenerationMode, checks

from labsite.accounts.tokens import issue_token

SUBJECTS = {
    "methods": "method", "benches": "bench", "devices": "device", "calibrations": "calibration", "jobs": "run",
    "comparisons": "comparison", "hand": "hand", "bookings": "booking", "waiting-list": "wish", "courses": "course",
    "assignments": "assignment", "submissions": "submission", "checks": "check", "recalls": "recall",
    "certificates": "certificate", "operator-steps": "step",
}  # fmt: skip
CHECKS = [
    checks.not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_schema_conformance,
    checks.negative_data_rejection,
]


@pytest.fixture
def application():
    """The lab in this process, and within this test's transaction."""
    for signal in (signals.request_started, signals.request_finished):
        signal.disconnect(close_old_connections)
    yield get_wsgi_application()
    for signal in (signals.request_started, signals.request_finished):
        signal.connect(close_old_connections)


def test_no_server_error_and_no_breach_of_the_schema(scene, application, pytestconfig):
    people, objects = scene
    tokens = [issue_token(people[letter]) for letter in "xo"]
    schema, succeeded, problems = schemathesis.openapi.from_wsgi("/api/v1/schema/", application), set(), {}
    operations = [each.ok() for each in schema.get_all_operations()]

    def send(case):
        known = {
            "name": "marks" if "sheets" in case.path else "dut",
            "ending": "csv",
            "number": objects["number"],
        }
        for name in case.path_parameters or ():
            case.path_parameters[name] = known.get(name) or objects[SUBJECTS[case.path.split("/")[3]]]
        for token in tokens:
            with transaction.atomic():
                reply = case.call(headers={"Authorization": f"Token {token}"})
                transaction.set_rollback(True)
            succeeded.update([case.operation.label] * (reply.status_code < 300))
            try:
                case.validate_response(reply, checks=CHECKS)
            except BaseExceptionGroup as failures:
                problems.setdefault(
                    case.operation.label, f"{failures.exceptions[0]} for {case.query} {case.body}"
                )

    quick = hypothesis.settings(
        max_examples=pytestconfig.getoption("schema_examples"),
        phases=[hypothesis.Phase.generate],
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    for operation in operations:
        modes = [GenerationMode.POSITIVE, *[GenerationMode.NEGATIVE] * bool(operation.body)]
        for mode in modes:
            quick(hypothesis.given(operation.as_strategy(generation_mode=mode))(send))()
    assert problems == {}
    assert len(succeeded) > 0.6 * len(operations) > 50
