"""Constellations in which two labels share a point."""

import math

import pytest

import rareber as rb

# The second bit is lost where the first is 0.
LEVELS = [1, 1, -1, -3]


def test_a_code_tells_the_labels_apart():
    """The repetition code sends 1 and -3. The first LLR has the sign of y, and the second is
    zero above 0 and smaller in size below, so the decoder decides by the sign of y."""
    link = rb.Link([[1, 1]], "ml", rb.modulation.from_points(LEVELS, demapper="maxlog"))
    (point,) = rb.estimate(link, esn0_db=0, method="mc", precision=0.02, rng=1, workers=1)
    sigma = math.sqrt(3 / 2)
    truth = sum(math.erfc(gap / sigma / math.sqrt(2)) for gap in (1, 3)) / 4
    assert point.value == pytest.approx(truth, rel=0.08)


@pytest.mark.parametrize(
    "link",
    [
        {"modulation": LEVELS},
        {"modulation": LEVELS, "code": "uncoded:k=8"},
        {"modulation": [2, 2, 2, 2], "code": "hamming:n=7"},
    ],
)
def test_links_that_cannot_tell_them_apart_are_refused(link):
    with pytest.raises(rb.InputError, match=r"duplicates.*coded link"):
        rb.Link(**link)
