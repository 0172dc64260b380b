"""CSV that a spreadsheet opens safely and that the readers here read back exactly."""

import csv
import io
import math
from collections.abc import Iterable, Sequence

from measurements.formats.tables import Columns


def inert(text: str) -> str:
    """Text that no spreadsheet takes for a formula."""
    return f"'{text}" if text.lstrip()[:1] in tuple("=+-@") or text[:1] in tuple("\t\r") else text


def one_line(text: str) -> str:
    return " ".join(text.split())


def write_rows(rows: Iterable[Sequence[object]], comments: Iterable[str] = ()) -> str:
    """Rows of numbers and text, after comment lines. What is not finite is left empty."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    # A spreadsheet set to another separator would split a comment into cells, which could be formulas.
    writer.writerows([f"# {one_line(comment).replace(';', ' ').replace(',', ' ')}"] for comment in comments)
    writer.writerows([_cell(value) for value in row] for row in rows)
    return buffer.getvalue()


def write_table(table: Columns, comments: Iterable[str] = ()) -> str:
    rows = zip(*(values.tolist() for values in table.values()), strict=True)
    return write_rows([list(table), *rows], comments)


def _cell(value: object) -> object:
    if isinstance(value, float):
        return value if math.isfinite(value) else ""
    return inert(value) if isinstance(value, str) else value


def write_workbook(rows: Iterable[Sequence[object]]) -> bytes:
    import openpyxl  # slow to load
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(
            [ILLEGAL_CHARACTERS_RE.sub("", value) if isinstance(value, str) else value for value in row]
        )
    for cells in book.active.iter_rows():
        for cell in cells:
            if isinstance(cell.value, str):
                cell.data_type, cell.quotePrefix = "s", True  # text, whatever it starts with
    book.save(buffer)
    return buffer.getvalue()


def in_words(name: str) -> str:
    """A name from the code, such as an instrument's role, as a label."""
    return name.replace("_", " ").capitalize().replace("If ", "IF ")
