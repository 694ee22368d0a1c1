from ptmdb.reports.wording import shift_name


def test_an_unproven_sum_is_not_stated_as_a_fact():
    row = {"mass": 92.9596, "name": "+76.965 + Oxidation"}
    assert shift_name(row) == "+92.960 = +76.965 + Oxidation"
    assert shift_name(row | {"remark": "not proven: …"}) == "+92.960 perhaps +76.965 + Oxidation"
