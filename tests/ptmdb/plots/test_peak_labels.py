"""Labels over peaks."""

from itertools import combinations

from hypothesis import given, settings
from hypothesis import strategies as st

from ptmdb.plots.peak_labels import FONT_SIZE, Frame, Wanted, places, text_width

FRAME = Frame((0, 900), 120, 900, 360)  # a pixel for each m/z, and three for each percent
TEXTS = st.sampled_from(["iF", "y<sub>12</sub>*<sup>2+</sup>-H₂O", "b<sub>2</sub>", "oxonium 204"])


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(st.builds(Wanted, st.floats(100, 300), st.floats(0, 100), TEXTS), min_size=1))
def test_labels_lie_above_their_peaks_and_never_overlap(wanted):
    found = places(wanted, FRAME, ())
    assert found[0] is not None
    boxes = []
    for label, place in zip(wanted, found, strict=True):
        if place:
            assert label.height < place.height < FRAME.top
            width = text_width(label.text)
            left = label.mz - width * {"left": 1, "center": 0.5, "right": 0}[place.side]
            boxes.append((left, left + width, 3 * place.height))
    for one, other in combinations(boxes, 2):
        overlap = min(one[1], other[1]) - max(one[0], other[0])
        assert overlap < 1e-9 or abs(one[2] - other[2]) > FONT_SIZE


def test_a_label_steps_aside_from_a_tall_peak_or_rises_over_two():
    wanted = [Wanted(200, 10, "y5-H₂O"), Wanted(500, 5, "iF")]
    aside, raised = places(wanted, FRAME, [(205, 90), (497, 20), (503, 20)])
    assert (aside.side, aside.leader) == ("left", None)
    assert raised.height > raised.leader > 20
