import io

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from measurements.errors import FileError
from measurements.formats.packing import pack, unpack
from measurements.formats.tables import Column, read_table
from measurements.formats.text import Upload
from measurements.formats.writing import write_rows, write_table

COLUMNS = (Column("position_mm", "mm"), Column("i_v", "V"), Column("q_v", "V"))
EXPECTED = {"position_mm": [0.5, 1250.25], "i_v": [-0.25, 0.125], "q_v": [0.001, 2]}


def read(content):
    table = read_table(Upload("scan.csv", content.encode() if isinstance(content, str) else content), COLUMNS)
    return {name: pytest.approx(values.tolist()) for name, values in table.items()}


@given(
    separator=st.sampled_from([",", ", ", ";", "\t", "  ", "|"]),
    comma=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1251"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    order=st.permutations([0, 1, 2]),
    case=st.sampled_from([str.upper, str.lower, str.title]),
    title=st.sampled_from([[], ["Работа 3", ""], ["sep=;"], ["# a comment, with a comma", ";;"]]),
    values=st.lists(st.tuples(*[st.floats(-1e6, 1e6)] * 3), max_size=5),
)
def test_a_table_reads_the_same_however_it_is_saved(
    separator, comma, encoding, end, order, case, title, values
):
    values = [(0.5, -0.25, 1e-3), *values]

    def cell(number):
        text = repr(number).replace(".", ",") if comma else repr(number)
        return f'"{text}"' if comma and "," in separator else text

    rows = [[case(column.name) for column in COLUMNS], *([cell(x) for x in row] for row in values)]
    lines = [*title, *(separator.join(row[i] for i in order) for row in rows), "", ""]
    assert read(end.join(lines).encode(encoding)) == {
        c.name: [row[i] for row in values] for i, c in enumerate(COLUMNS)
    }


@pytest.mark.parametrize(
    "text",
    [
        "Position (cm),I [mV],Q (V),Remark\n0.05,-250,0.001,start\n125.025,125,2,\n",
        "position;I;Q\nm;mV;V\n0,0005;−250;0,001\n1,25025;125;2\nEnd of the scan\n",
        'position_mm,i_v,q_v\n0.5,-0.25,1e-3\n"1,250.25",0.125,2',
        "# position_mm i_v q_v\n0.5 -0.25 1E-3\n\n1250.25 +.125 2.\n",
        ";position_mm;i_v;q_v;\n1;0,5;-0,25;0,001;\n;;;;\n2;1 250,25;0,125;2;\n",
    ],
)
def test_units_titles_and_grouping(text):
    assert read(text) == EXPECTED


def test_a_workbook_with_the_table_on_its_second_sheet():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Scan")
    for row in (["Lab 3"], [], ["Q, V", "I, V", "Position, mm"], [0.001, -0.25, 0.5], [2, "0.125", 1250.25]):
        sheet.append(row)
    book.save(file)
    assert read(file.getvalue()) == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("position_mm,i_v\n1,2\n", "line 1: the column q_v is missing"),
        ("position_mm,i_v,q_v\n1,2,3\n1,NaN,3\n", "line 3: “NaN” is not a finite number"),
        ("position_mm,i_v,q_v\n1,,3\n", "line 2: a value is missing"),
        ("position_mm,i_v,q_v\n1,2,3\n#N/A,2,3\n", "line 3: “#N/A”"),
        ("position_mm,i_v,q_v\n1,2,3\n4,5", "line 3: .* cut off"),
        ("position_mm,i_v,q_v\n" + "1,2,0.12345\n" * 5 + "1,2,0.1", "line 7: .* cut off"),
        ("position_mm,i_v,q_v\n1,5,0,25,0,75\n", "line 2: .* semicolons"),
        ("position_mm;i_v;q_v\n1,500;2;3\n", "line 2: “1,500” could hold"),
        ("position_mm;i_v;q_v\n1,5;2.5;3\n", "line 2: “2.5” does not use the file's decimal mark"),
        ("position (kg),i_v,q_v\n1,2,3\n", "does not convert to mm"),
        ("position_mm,i_v,q_v,I_V\n1,2,3,4\n", "two columns"),
        ("position_mm,i_v,q_v\n", "no readings"),
        ("", "empty"),
        (b"PK\x03\x04 broken", "damaged"),
    ],
)
def test_a_broken_table_names_file_line_and_cause(content, message):
    with pytest.raises(FileError, match=f"scan.csv.*{message}"):
        read(content)


def test_written_tables_read_back_exactly():
    table = {column.name: np.random.default_rng(i).normal(size=9) for i, column in enumerate(COLUMNS)}
    back = read_table(Upload("a.csv", write_table(table, ['a "title", with\nposition_mm']).encode()), COLUMNS)
    assert all(np.array_equal(back[name], table[name]) for name in table)


def test_text_is_never_written_as_a_formula():
    assert write_rows([["=1+1", " @x", -1.5, "plain"]], ["a,=b"]) == "# a =b\n'=1+1,' @x,-1.5,plain\n"


def test_packed_documents_keep_arrays_and_order():
    document = {"z": np.array([[1 + 2j, np.nan]]), "a": [np.arange(3.0), "text", None]}
    back = unpack(pack(document))
    assert list(back) == ["z", "a"]
    np.testing.assert_equal(back, document)
