import math

import pytest

from voltarena.data.numbers import AmbiguousNumber, decimal_mark, parse_number


@pytest.mark.parametrize(
    "cell",
    [
        "-1234.5",
        "-1234,5",
        "-1.234,5",
        "-1,234.5",
        "−1\xa0234,5",
        "-1'234.5",
        "€ -1234.50",
        "(1,234.5)",
        "1234,5-",
        "-1234.5 EUR",
    ],
)
def test_a_number_that_shows_its_marks_needs_no_hint(cell):
    assert parse_number(cell, None) == parse_number(cell, ",") == parse_number(cell, ".") == -1234.5


def test_the_decimal_mark_settles_three_digits():
    assert [parse_number("1,234", mark) for mark in ",."] == [1.234, 1234]
    assert [parse_number("1.234", mark) for mark in ",."] == [1234, 1.234]
    assert parse_number("50,937", None, small=True) == 50.937
    with pytest.raises(AmbiguousNumber):
        parse_number("1,234", None)


@pytest.mark.parametrize("cell", ["", "-", "n/e", "#DIV/0!", "ca. 5", "1.2.3", "01.02.2024", ","])
def test_other_text_is_no_number(cell):
    assert math.isnan(parse_number(cell, ","))


def test_only_unambiguous_cells_vote_on_the_mark():
    assert decimal_mark(["1.234", "5.678", "0,125"]) == ","
    assert decimal_mark(["1,234", "01.02.2024", "7"]) is None
