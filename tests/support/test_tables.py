import pytest

from edpc.support.tables import Table, clock_time

TABLE = Table([("<b>", 1200, 0.25), ("long name", 3, None)], ("name", "count", "share"), ["a & b"])


def test_numbers_stand_to_the_right():
    assert str(TABLE) == "name       count  share\n<b>        1,200   0.25\nlong name      3      -\n\na & b"


def test_names_stay_text_in_html():
    assert "&lt;b&gt;" in TABLE._repr_html_() and "<p>a &amp; b</p>" in TABLE._repr_html_()


@pytest.mark.parametrize(
    ("seconds", "text"), [(0, "0 µs"), (0.0123456, "12.3 ms"), (59, "59 s"), (5400, "1.5 hours"), (1e9, "31.7 years")]
)
def test_a_time_gets_a_fitting_unit(seconds, text):
    assert clock_time(seconds) == text
