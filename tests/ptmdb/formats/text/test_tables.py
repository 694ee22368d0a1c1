import datetime

import openpyxl
import pytest

from ptmdb.errors import PtmdbError
from ptmdb.formats.text.tables import read_table


@pytest.mark.parametrize(
    ("content", "cells"),
    [
        ("a,b\n1,P1;P2\n2,P3;P4\n", [["a", "b"], ["1", "P1;P2"], ["2", "P3;P4"]]),
        ("a;b\r\n1,5;2,5\r\n", [["a", "b"], ["1,5", "2,5"]]),
        ("1,5;2,5\n3,5;4\n", [["1,5", "2,5"], ["3,5", "4"]]),
        ('a\tb\n"x, y\t5" tube\t"\n', [["a", "b"], ['"x, y', '5" tube', '"']]),
        ('a, b\n"x,""y""", "z"\n', [["a", "b"], ['x,"y"', "z"]]),
        (
            'a\tb\n"two\nlines"\t1\n"x" y\t"z"\n',
            [["a", "b"], ["two\nlines", "1"], ['"x" y', '"z"']],
        ),
        ('a\tb\n"one\t1\ntwo"\t2\n', [["a", "b"], ['"one', "1"], ['two"', "2"]]),
        ("sep=|\na|b,c\n", [["a", "b,c"]]),
        ('a  b\n"x y" 2\n', [["a", "b"], ["x y", "2"]]),
        ("1000,5 20\n1100,5 30\n", [["1000,5", "20"], ["1100,5", "30"]]),
        ("mass\n1000,5\n1100,5\n", [["mass"], ["1000,5"], ["1100,5"]]),
        ("1000,5\n1100,5\n", [["1000", "5"], ["1100", "5"]]),
        ("My title\n\na,b,,\n,,,\n,2,,", [["My title"], ["a", "b"], ["", "2"]]),
        ("a\t\tc\n\té\t\n", [["a", "", "c"], ["", "é"]]),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_text(tmp_path, content, cells, encoding):
    (path := tmp_path / "table.txt").write_bytes(content.encode(encoding))
    assert [row.cells for row in read_table(path)] == cells


def test_rows_know_their_first_line(tmp_path):
    (path := tmp_path / "t.csv").write_text('a,b\n\n"two\nlines",1\nlast,2\n')
    assert [(row.line, row.cells[0]) for row in read_table(path)] == [
        (1, "a"),
        (3, "two\nlines"),
        (5, "last"),
    ]


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    sheet = book.create_sheet()  # after an empty one
    for row in ([], ["a", None, " c "], [2.0, 1234.56789, datetime.date(2024, 2, 1)]):
        sheet.append(row)
    book.save(path := tmp_path / "named.csv")
    assert [row[:2] for row in read_table(path)] == [
        (2, ["a", "", "c"]),
        (3, ["2", "1234.56789", "2024-02-01"]),
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'a,b\n1,2\n"open,3\n4,5\n', "line 3: a quote"),
        (b"\n \n", "empty"),
        (b"\xd0\xcf\x11\xe0\xa1", "old or encrypted"),
        (b"PK\x03\x04cut", "damaged"),
    ],
)
def test_refusals(tmp_path, content, message):
    (path := tmp_path / "t.csv").write_bytes(content)
    with pytest.raises(PtmdbError, match=message):
        read_table(path)


def test_a_stray_byte_spoils_no_other_letter(tmp_path):
    (path := tmp_path / "t.csv").write_bytes(b"Fo\xeb," + "Sönô\xa0a".encode())
    assert read_table(path)[0].cells == ["Foë", "Sönô a"]
