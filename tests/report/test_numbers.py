import pytest

from unserved.report.numbers import estimate, heading, listed, number, percent


@pytest.mark.parametrize(
    ("value", "stderr", "text"),
    [
        (1176.298, 41.7, "1,180 ± 40"),
        (9.394175, 0.123, "9.39 ± 0.12"),
        (0.084492, 0.00014, "0.08449 ± 0.00014"),
        (3.2145e-6, 4e-8, "(3.21 ± 0.04)e-6"),
        (-0.001, 0.5, "0.0 ± 0.5"),
        (9.394175, 0, "9.394"),
    ],
)
def test_an_estimate_shows_the_digits_that_its_error_supports(value, stderr, text):
    assert estimate(value, stderr) == text


def test_rounding_never_turns_nearly_all_into_all_or_little_into_none():
    assert [number(value) for value in (0.99996, 1.0, 2e-7, 12345.6)] == ["0.99996", "1", "2.00e-7", "12,346"]
    assert [percent(share) for share in (0.9996, 0.999999, 1)] == ["99.96%", "99.9999%", "100%"]


def test_words():
    assert [listed("abcde"[:size]) for size in (1, 2, 5)] == ["a", "a and b", "a, b, c and 2 more"]
    assert heading("eens_mwh") == "EENS (MWh)"
