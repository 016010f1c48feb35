"""Dates in every form, against Python's own datetime and hand-written cases."""

from datetime import UTC, date, datetime, time, timedelta, timezone
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from expect import has, raises
from numpy.testing import assert_allclose, assert_array_equal

from survperm import read_table
from survperm.base.notices import call_of
from survperm.files.prepare.dates import read_dates
from survperm.inputs.history import FILE_ROW

TABLES = Path(__file__).parent / "tables"
DAY = timedelta(days=1)
MILLISECOND = 1e-3 / 86_400


def read(*columns, dayfirst=None):
    names = ["start", "end", "other"]
    return read_dates([pd.Series(c, name=n) for c, n in zip(columns, names)], dayfirst)


def lengths(start, end, dayfirst=None):
    dates = read(start, end, dayfirst=dayfirst)
    return dates.days[1] - dates.days[0]


@cache
def random_moments(step, n=300):
    """Starts from 1995 to 2005 and ends up to eight years on, in whole `step`s."""
    rng = np.random.default_rng(11)
    firsts = rng.integers(3650 * DAY // step, size=n).tolist()
    spans = rng.integers(2900 * DAY // step, size=n).tolist()
    starts = [datetime(1995, 1, 1) + k * step for k in firsts]
    return starts, [start + k * step for start, k in zip(starts, spans)]


def check_form(write, step):
    """Written dates give the right lengths, together and beside real timestamps."""
    starts, ends = random_moments(step)
    expected = [(end - start) / DAY for start, end in zip(starts, ends)]
    written = [pd.Series(map(write, moments)) for moments in (starts, ends)]
    for pair in [written, (starts, written[1]), (written[0], ends)]:
        dates = read(*pair)
        assert_allclose(dates.days[1] - dates.days[0], expected, 0, MILLISECOND)
        assert dates.doubts == []


def serial(moment):
    return (moment - datetime(1899, 12, 30)) / DAY


DATE_FORMATS = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%Y.%m.%d",
    "%Y%m%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%Y",
    "%m-%d-%Y",
    "%d %m %Y",
    "%d. %m. %Y",
    "%d/%m/%y",
    "%m/%d/%y",
    "%d%b%Y",
    "%d%b%y",
    "%d %B %Y",
    "%b %d, %Y",
    "%B %d %y",
    "%d-%b-%y",
    "%Y-%b-%d",
    "%A, %d %B %Y",
    "%a %b %d %Y",
    "%a %d/%m/%Y",
    "%Y年%m月%d日",
    " %Y-%m-%d ",
]
TIME_FORMATS = [
    "%Y-%m-%dT%H:%M:%S",
    "%Y-%m-%d %H:%M:%S",
    "%d%b%Y:%H:%M:%S",
    "%m/%d/%Y %I:%M:%S %p",
    "%d.%m.%Y, %H:%M:%S",
    "%Y%m%dT%H%M%S",
    "%a %b %d %H:%M:%S %Y",
    "%b %d, %Y at %I:%M:%S%p",
]


@pytest.mark.parametrize("case", [str, str.upper, str.lower])
@pytest.mark.parametrize("form", DATE_FORMATS + TIME_FORMATS)
def test_formats(form, case):
    step = DAY if form in DATE_FORMATS else timedelta(seconds=1)
    check_form(lambda moment: case(moment.strftime(form)), step)


@pytest.mark.parametrize(
    "write, step",
    [
        (datetime.date, DAY),
        (lambda m: f"{m.month}/{m.day}/{m.year} {m.hour}:{m:%M}", DAY / 1440),
        (lambda m: int(f"{m:%Y%m%d}"), DAY),
        (datetime.isoformat, timedelta(microseconds=1)),
        (serial, timedelta(seconds=1)),
        (lambda m: str(serial(m)), timedelta(seconds=1)),
        (lambda m: str(serial(m)).replace(".", ","), DAY / 8),
        (lambda m: [m, serial(m), f"{m:%d%b%Y}", f"{m:%d/%m/%Y}"][m.month % 4], DAY),
    ],
)
def test_objects_numbers_and_mixtures(write, step):
    check_form(write, step)


@pytest.mark.parametrize(
    "text, meant",
    [
        ("3rd Jan 21", "2021-01-03"),
        ("Sept. 3, 2021", "2021-09-03"),
        ("3rd of May 2021", "2021-05-03"),
        ("3. März 2021", "2021-03-03"),
        ("1er août 2021", "2021-08-01"),
        ("03-janv.-21", "2021-01-03"),
        ("martes, 5 de enero de 2021", "2021-01-05"),
        ("２０２１年1月3日", "2021-01-03"),
        ("3\xa0May\n2021", "2021-05-03"),
        ("05/05/2021", "2021-05-05"),
        ("2021-01-03 12:30 a.m.", "2021-01-03 00:30"),
        ("2021-01-03 12 pm", "2021-01-03 12:00"),
        ("2021-01-03T24:00", "2021-01-04"),
        ("29 Feb 00", "2000-02-29"),
        ("3 May 65", "1965-05-03"),
    ],
)
def test_hand_written_dates(text, meant):
    assert lengths([datetime.fromisoformat(meant)], [text]) == [0]


@pytest.mark.parametrize(
    "dtype",
    ["M8[s]", "M8[ms]", "M8[ns]", "category", "string", "object", "period[D]"]
    + ["timestamp[us][pyarrow]", "date32[pyarrow]", "string[pyarrow]"],
)
def test_types_of_column(dtype):
    if "pyarrow" in dtype:
        pytest.importorskip("pyarrow")
    end = pd.Series(pd.to_datetime(["2021-03-04", None, "2021-01-01"])).astype(dtype)
    assert_array_equal(lengths(["2021-01-01"] * 3, end), [62, np.nan, 0])


@pytest.mark.parametrize("dtype", ["str", "string", "object"])
def test_many_distinct_timestamps_with_gaps(dtype):
    seconds = np.arange(50_000) * 1001.0
    seconds[::7] = np.nan
    stamps = pd.Series(pd.Timestamp("2020-01-01") + pd.to_timedelta(seconds, "s"))
    texts = stamps.dt.strftime("%Y-%m-%dT%H:%M:%S").astype(dtype)
    assert_allclose(read(texts).days[0], seconds / 86_400, 0, MILLISECOND)


def test_missing_values():
    end = ["2021-01-02", None, np.nan, pd.NaT, "", " N/A", "'--", "[Not Available]"]
    assert_array_equal(lengths(["2021-01-01"] * 8, end), [1] + [np.nan] * 7)
    for nothing in [[None], [np.nan], ["NA"], [pd.NaT]]:
        assert np.isnan(lengths(["2021-01-01"], nothing)).all()
        assert np.isnan(lengths(nothing, nothing)).all()
    assert len(lengths([], [])) == 0


def test_the_clock_starts_at_a_midnight_and_the_input_is_unchanged():
    numbers = pd.Series([20210105.0])
    dates = read(["2021-01-03 18:00"], numbers)
    assert dates.steps == dates.doubts == []
    assert_array_equal(dates.days, [[0.75], [2]])
    assert numbers[0] == 20210105


def test_day_numbers():
    assert_array_equal(lengths([0, -3, 10], ["5", "2000", "12.5"]), [5, 2003, 2.5])
    assert_array_equal(lengths([-4000, 22000], [22100, 22100]), [26100, 100])


def test_zones():
    starts, ends = random_moments(timedelta(seconds=1))
    zones = [UTC, timezone(timedelta(hours=5.5)), timezone(timedelta(hours=-8))]
    starts = [start.replace(tzinfo=zones[start.day % 3]) for start in starts]
    ends = [end.replace(tzinfo=zones[end.day % 3]) for end in ends]
    expected = [(end - start) / DAY for start, end in zip(starts, ends)]
    texts = [end.isoformat().replace("+00:00", "Z") for end in ends]
    in_berlin = pd.to_datetime(ends, utc=True).tz_convert("Europe/Berlin")
    for column in [ends, texts, in_berlin]:
        assert_allclose(lengths(starts, column), expected, 0, MILLISECOND)
    assert lengths(["2021-01-01"], ["2021-01-02T18:00-08:00"]) == [1.75]


def test_dayfirst_settles_the_order_and_leaves_iso_alone():
    assert lengths(["2021-03-04"], ["03/04/2021"], dayfirst=True) == [30]
    assert lengths(["2021-03-04"], ["03/04/2021"], dayfirst=False) == [0]
    (step,) = read(["2021-03-04"], ["03/04/2021"], dayfirst=True).steps
    assert has(step, "date_order", {"column": "end", "order": "day first"})
    with raises("open_date_order", column="end", other="start", order="day first"):
        read(["13/01/2021"], ["03/04/2021"])
    with raises("dayfirst_contradicted", shown="day first") as caught:
        read(["13/01/2021"], dayfirst=False)
    assert caught.value.notice.remedies == [call_of("prepare", dayfirst=True)]


@pytest.mark.parametrize(
    "values, code",
    [
        (["13/04/2021", "04/13/2021"], "mixed_date_orders"),
        (["21-03-04", "21-11-28", "22-07-15"], "year_may_be_first"),
        (["2021-02-29", "31/04/2021", "13/13/2021", "2021-13-01"], "impossible_date"),
        (["2021-03-04 25:00"], "impossible_date"),
        (["2021-03-04 14:30 am"], "impossible_date"),
        (["2021-03-04T10:00+25:00"], "impossible_date"),
        (["Monday 3 January 2021"], "wrong_weekday"),
        *[([text], "partial_date") for text in ["2021-03", "UNK-JAN-2021"]],
        *[([text], "partial_date") for text in ["Mar 2021", "Mar-21", "3-Mar"]],
        *[([value], "year_or_month_alone") for value in [2021, "2021", 3.2021]],
        *[
            ([value], "number_is_no_date")
            for value in [1609632000, 1.6e12, 210304, np.inf]
        ],
        *[([value], "number_is_no_date") for value in [20210230, "03042021"]],
        *[
            ([value], "date_placeholder")
            for value in ["9999-12-31", date(9999, 12, 31)]
        ],
        *[([text], "date_placeholder") for text in ["1900-01-00", "0000-00-00", "0"]],
        *[
            ([text], "date_placeholder")
            for text in ["1970-01-01", "99/99/9999", 2958465]
        ],
        ([44300, 0], "date_placeholder"),
        ([22400], "unknown_date_origin"),
        ([30, 400], "unknown_date_origin"),
        *[
            ([v], "unreadable_date")
            for v in ["today", True, DAY, time(9), [1], "44,300"]
        ],
        *[([v], "unreadable_date") for v in ["03 Jan 10:15:00", "3 jui 2021"]],
        (["2021-03-04 10:00 EST"], "unreadable_date"),
        (["2021-03-04 10:00", "2021-03-04 10:00Z"], "time_without_zone"),
        (["3 May 70"], "wrong_century"),
    ],
)
def test_refused_ends(values, code):
    with raises(code, column="end") as caught:
        read(["2021-01-01"] * len(values), values)
    assert caught.value.notice.facts["rows"]


@pytest.mark.parametrize(
    "values, written",
    [
        (["9999-12-31"], "9999-12-31"),
        ([date(9999, 12, 31)], "9999-12-31"),
        ([44300, 0], "0"),
    ],
)
def test_a_placeholder_can_be_read_as_missing(values, written):
    with raises("date_placeholder") as caught:
        read(["2021-01-01"] * len(values), values)
    as_missing = call_of("read_table", na_values={"end": [written]})
    assert caught.value.notice.remedies == [as_missing]


@pytest.mark.parametrize(
    "start, end, code",
    [
        ([2015, 2016], [2019, 2021], "year_or_month_alone"),
        ([44000, 0], [44100, 44200], "date_placeholder"),
        ([0, 3], [40, 9999], "date_placeholder"),
        ([22000], ["2021-01-01"], "unknown_date_origin"),
        (["1950-01-01"], [22000], "unknown_date_origin"),
        (["1919-05-03"], ["3 May 20"], "wrong_century"),
    ],
)
def test_refused_pairs(start, end, code):
    with raises(code):
        read(start, end)


def test_the_1904_system_is_refused_beside_dates_only():
    starts, ends = random_moments(DAY)
    numbers = [[(m - datetime(1904, 1, 1)).days for m in c] for c in [starts, ends]]
    for pair in [(numbers[0], ends), (starts, numbers[1])]:
        with raises("dates_from_1904"):
            read(*pair)
    assert_array_equal(lengths(*numbers), lengths(starts, ends))


def test_a_message_quotes_the_row_of_the_file():
    rows = pd.Index([2, 8], name=FILE_ROW)
    with raises("unreadable_date", values=["soon"], rows=[8]) as caught:
        read(pd.Series(["2021-01-01", "soon"], index=rows))
    assert "row 8 of the file" in str(caught.value)


@pytest.mark.parametrize(
    "columns, code",
    [
        (
            [["13/04/2021", "2021-03-04 00:00:00", "28/04/2021"]],
            "day_and_month_swapped",
        ),
        ([["04/13/2021", datetime(2021, 3, 4), 44228]], "day_and_month_swapped"),
        ([["2019-03-04", "2091-05-06", "2019-07-08"]], "distant_date"),
        ([["13/04/2021"], ["04/14/2021"]], "date_orders_differ"),
        ([[f"3 May {(date.today().year + 4) % 100:02}"]], "uncertain_century"),
        ([[50103 + 100 * month for month in range(9)]], "day_counts_look_like_dates"),
        ([[42000], ["2021-01-01"]], "dates_from_1904"),
    ],
)
def test_doubts(columns, code):
    assert [doubt.code for doubt in read(*columns).doubts] == [code]


def test_a_distant_date_is_quoted():
    (doubt,) = read(["2019-03-04", "2091-05-06", "2019-07-08"]).doubts
    assert doubt.facts["values"] == ["2091-05-06"]


@pytest.mark.parametrize(
    "start, end",
    [
        (["13/04/2021", "2021-03-14"], ["2022-01-01"] * 2),
        (["13/04/2021", "02/04/2021", "2021-03-04"], ["2022-01-01"] * 3),
        (["1970-01-01", "1955-06-07"], ["2022-01-01"] * 2),  # dates of birth
        ([15000, 30000], ["2022-01-01"] * 2),  # the same as serial numbers
        (["2150-03-04"], ["2151-01-01"]),  # shifted to hide who the patients are
    ],
)
def test_ordinary_dates_raise_no_doubt(start, end):
    assert read(start, end).doubts == []


@pytest.mark.parametrize(
    "file, start, end",
    [
        ("redcap_dates.csv", "rand_date", "last_date"),
        ("dates_and_marker.xlsx", "Date of surgery", "Date last seen"),
    ],
)
def test_example_files(file, start, end):
    table = read_table(TABLES / file)
    expected = (pd.to_datetime(table[end]) - pd.to_datetime(table[start])).dt.days
    assert_array_equal(lengths(table[start], table[end]), expected)
