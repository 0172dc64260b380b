"""Tables as the files that a user would upload."""

from collections.abc import Iterable, Mapping

from measurements.formats.text import Upload


def upload_rows(header: str, rows: Iterable[Iterable[object]]) -> Upload:
    lines = [header, *(",".join(map(str, row)) for row in rows), ""]
    return Upload("readings.csv", "\n".join(lines).encode())


def upload_table(table: Mapping[str, Iterable[object]]) -> Upload:
    return upload_rows(",".join(table), zip(*table.values(), strict=True))
