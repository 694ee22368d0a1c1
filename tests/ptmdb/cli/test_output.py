import csv
import io
import json

import duckdb
import pyarrow as pa
import pytest

from ptmdb.cli import output
from ptmdb.cli.output import Format


@pytest.fixture
def printed(capsys):
    def write(table, output_format):
        output.write(table, output_format)
        return capsys.readouterr().out

    return write


def csv_rows(text):
    return list(csv.reader(io.StringIO(text, newline="")))


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\t=1", "\r=1"])
def test_csv_disarms_formulas(printed, text):
    assert csv_rows(printed(pa.table({text: [text]}), Format.CSV)) == [[f"'{text}"]] * 2


@pytest.mark.parametrize(
    "text",
    ["[+42.0106]-AM[-17.03]K/2", 'File:"a,b" scan=7', "-17.03", "+1e-3", "-", "a\r\nb", "β 2"],
)
def test_csv_keeps_other_text(printed, text):
    assert csv_rows(printed(pa.table({"title": [text]}), Format.CSV))[1] == [text]


def test_csv_keeps_numbers_whole_and_null_empty(printed):
    table = pa.table({"a": [-0.1 - 0.2], "b": [None], "c": [True], "d": [[1, 2]], "e": [-3]})
    assert printed(table, Format.CSV) == 'a,b,c,d,e\n-0.30000000000000004,,true,"[1, 2]",-3\n'


def test_a_lone_null_is_still_a_csv_row(printed):
    assert csv_rows(printed(pa.table({"a": [None]}), Format.CSV)) == [["a"], [""]]


def test_json_is_valid_for_every_type(printed):
    query = """select 'nan'::double as a, ['inf'::double, 1] as b, date '2024-02-29' as c,
                      1.25 as d, sum(9007199254740993) as e, {'k': 'x'::blob} as f, 1 as a"""
    table = duckdb.connect().execute(query).to_arrow_table()
    assert json.loads(printed(table, Format.JSON), parse_constant=pytest.fail) == [
        {
            "a": None,
            "b": [None, 1],
            "c": "2024-02-29",
            "d": 1.25,
            "e": 9007199254740993,
            "f": {"k": "78"},
            "a_2": 1,
        }
    ]
    assert json.loads(printed(table.slice(0, 0), Format.JSON)) == []


def test_a_table_aligns_and_cuts_nothing(printed, monkeypatch):
    monkeypatch.setenv("COLUMNS", "10")
    table = pa.table({"name": ["a\nb", None], "mass": [0.1 + 0.2, -1234.567891]})
    assert printed(table, Format.TABLE).splitlines() == [
        "name          mass",
        "----  ------------",
        "a\\nb           0.3",
        "      -1234.567891",
    ]


@pytest.mark.parametrize("output_format", Format)
def test_markup_and_escapes_stay_text(printed, output_format):
    text = printed(pa.table({"title": ["[bold]a[/x]\x1b[2J\x9b\x07"]}), output_format)
    assert "[bold]a[/x]" in text
    assert not set(text) & set("\x1b\x9b\x07")
