"""Check every stored reading, result, standard, certificate and file against its checksum."""

from argparse import ArgumentParser, Namespace

from labsite.commands import add_data_dir
from labsite.launcher.services import database_at_hand
from measurements.errors import LabError


def add_arguments(parser: ArgumentParser) -> None:
    add_data_dir(parser)


def run(options: Namespace) -> None:
    with database_at_hand():
        from measurements.audit.checksums import check_all

        findings = list(check_all())
    damage = []
    for name, count, damaged in findings:
        print(f"{count - len(damaged)} of {count} {name} are intact")
        damage += [f"{name} {', '.join(map(str, damaged[:50]))}"] * bool(damaged)
    if damage:
        raise LabError(f"These fail their checksums: {'; '.join(damage)}. Restore a backup.")
