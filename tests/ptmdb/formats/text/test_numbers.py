import pytest
from hypothesis import given
from hypothesis import strategies as st

from ptmdb.formats.text import numbers


@given(
    st.floats(-1e300, 1e300),
    st.sampled_from(["{!r}", "{:.4f}", "{:+.6E}", " {:g}\t"]),
    st.sampled_from(".,"),
    st.sampled_from("-\N{MINUS SIGN}"),
)
def test_a_number_is_read_with_either_decimal_mark(value, layout, mark, minus):
    text = layout.format(value)
    assert numbers.number(text.replace(".", mark).replace("-", minus)) == float(text)


@given(st.floats(-1e12, 1e12))
def test_commas_before_a_decimal_point_group_thousands(value):
    assert numbers.number(f"{value:,.3f}") == float(f"{value:.3f}")


@pytest.mark.parametrize("text", ["", "nan", "inf", "1e999", "1_000", "1,2,3", "1.2,3", "0x1"])
def test_what_is_no_finite_number_is_refused(text):
    with pytest.raises(ValueError, match="not a number"):
        numbers.number(text)


@given(
    st.lists(st.integers(1, 99), max_size=4),
    st.sampled_from(["{}", "{}+", "+{}", "{}.0", "{} +"]),
    st.sampled_from([",", ", ", " and ", ";", "/"]),
)
def test_charges_are_read_however_they_are_listed(charges, layout, between):
    assert numbers.charges(between.join(map(layout.format, charges))) == tuple(charges)
