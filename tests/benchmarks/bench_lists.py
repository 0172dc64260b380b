"""List pages at 100,000 jobs, against the same at 10,000."""

from tests.benchmarks.growing import copy_rows
from tests.benchmarks.measuring import demo_lab, medians, ratio

# The jobs are one student's and a stranger's. So some lists are long, and others must find a few rows among many.
LISTS = [
    ("student", "/"),
    ("student", "/jobs/"),
    ("student", "/jobs/?state=failed"),
    ("student", "/api/v1/jobs/"),
    ("student2", "/jobs/"),
    ("instructor", "/"),
    ("instructor", "/jobs/"),
    ("metrologist", "/jobs/"),
    ("metrologist", "/jobs/?method=six-port"),
    ("metrologist", "/jobs/?bench=six-port"),
    ("metrologist", "/jobs/?owner=demo-student2"),
    ("metrologist", "/jobs/?since=2099-01-01"),
    ("admin", "/"),
    ("admin", "/benches/"),
]


def grow(lab, total):
    lab.job()
    ((job, made),) = lab.database.execute("SELECT job_id, id FROM jobs_analysis ORDER BY id DESC LIMIT 1")
    stranger = lab.run("shell", "-v0", "-c", "print(User.objects.create(username='stranger').pk)").stdout
    count = total - lab.database.execute("SELECT count(*) FROM jobs_job").fetchone()[0]
    # The student's come first, so that whoever may see only those must pass over all of the stranger's.
    first = copy_rows(
        lab.database,
        "jobs_job",
        job,
        count,
        owner_id=f"CASE WHEN n > {count // 10} THEN {int(stranger)} ELSE owner_id END",
    )
    copy_rows(
        lab.database,
        "jobs_analysis",
        made,
        count,
        job_id=f"{first} + n - 1",
        made_by_id=f"{first} + n - 1",
        content="''",
    )


def run():
    with demo_lab() as small, demo_lab() as large:
        grow(small, 10_000)
        grow(large, 100_000)
        sessions = {(lab, account): lab.pages(account) for lab in (small, large) for account in dict(LISTS)}
        for account, path in LISTS:
            opening = [
                lambda lab=lab, account=account, path=path: (
                    sessions[lab, account].get(lab.url + path).raise_for_status()
                )
                for lab in (large, small)
            ]
            yield ratio(f"{path} as {account}", *medians(*opening, rounds=15, warm_up=15), at_most=1.5)
