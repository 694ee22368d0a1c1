import pytest

from ptmdb import PtmdbError
from ptmdb.formats.annotations.impurities import read_impurities
from ptmdb.search.chemistry.isobaric import CARBON_13, NITROGEN_15


def shares(tmp_path, text):
    (tmp_path / "lot.csv").write_text(text, "utf-8")
    return read_impurities(tmp_path / "lot.csv")["127N"].shares


@pytest.mark.parametrize(
    "text",
    [
        "tag,-1,+1\nTMT127N,1,7\n",
        "tag,-1,+1\n127N,1% (126),7 (128)\n126,\u2014,7\n",
        "Lot XY123\ntag;-1,0;1,0\n127_N;0,01;0,07\n",
        "tag\tm/z\t-13C\tMonoisotopic\t+13C\n127N\t127.1248\t1%\t92%\t7% (128N)\n",
    ],
)
def test_a_data_sheet_is_read_as_it_is_written(tmp_path, text):
    assert shares(tmp_path, text) == pytest.approx({-CARBON_13: 0.01, 0: 0.92, CARBON_13: 0.07})


def test_nitrogen_and_named_channels(tmp_path):
    assert shares(tmp_path, "tag,-15N,+13C\n127N,1,7\n")[-NITROGEN_15] == pytest.approx(0.01)
    assert shares(tmp_path, "tag,126,127N\n127N,1,99\n") == pytest.approx(
        {"126": 0.01, "127N": 0.99}
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tag,(2),-1,+1\n127N,1,1,7\n", "column '.2.' seems to hold impurities"),
        ("tag,-1,+1\n127N,1,7\n127N,1,7\n", "line 3: this row repeats"),
        ("tag,-1,+1\n127N,(0.4),7\n", "line 2: '.0.4.' is not a number"),
        ("tag,-1,+1\n127N,30,70\n", "most of 127N would be impurities"),
        ("run,condition\na,b\n", "no header of an impurity table"),
    ],
)
def test_a_doubtful_table_is_refused(tmp_path, text, message):
    with pytest.raises(PtmdbError, match=message):
        shares(tmp_path, text)
