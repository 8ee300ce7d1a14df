import numpy as np
import pandas as pd
import pytest

from tests.support.data import public_data
from tests.support.files import refusal, workbook, write
from unserved.io.dates import iso_texts, read_dates
from unserved.io.options import ReadOptions
from unserved.io.series import read_series

NAN = np.nan
OLD = '"Time (CET/CEST)","Day-ahead Total Load Forecast [MW] - BZN|LT","Actual Total Load [MW] - BZN|LT"\n'
NEW = '"MTU (CET/CEST)","Area","Actual Total Load (MW)","Day-ahead Total Load Forecast (MW)"\n'


@pytest.fixture
def read(tmp_path):
    return lambda text, column=None, **options: read_series(
        write(tmp_path / "s.csv", text), ReadOptions(**options), column=column
    )


def old_export(day, rows):
    return OLD + "".join(f'"{day} {start} - {day} {end}","1","{value}"\n' for start, end, value in rows)


def check(series, start, step, values, zone=None):
    expected = pd.date_range(start, periods=len(values), freq=step, tz=zone)
    assert (list(map(str, series.index)), str(series.index.tz)) == (list(map(str, expected)), str(zone))
    np.testing.assert_allclose(series, values)


@pytest.mark.parametrize(
    "text",
    [
        *("2024-01-31T13:00", "2024/1/31 13:00:00", "2024.01.31 13.00", "31.01.2024 13:00", "31/01/24 13:00"),
        *("1/31/2024 1:00 PM", "31-01-2024 13:00", "31 Jan 2024 13:00", "31-JAN-24 13:00", "Jan 31, 2024 1pm"),
        *("Wednesday, 31st January 2024 13:00", "202401311300", "20240131T130000", "45322.54167", "45322,54167"),
        *("2024-01-31 12:59:59.9999", "31.01.2024 13:00 - 31.01.2024 14:00", "2024-01-31 13:00 - 14:00"),
    ],
)
def test_date_spellings(text):
    stamps, problems = read_dates([text], None)
    assert (iso_texts(stamps), problems) == (["2024-01-31 13:00"], {})


@pytest.mark.parametrize("text", ["2024-02-30", "31/31/2024", "2024-01-31 25:00", "24-01-13", "2024-01-31 13:00 IST"])
def test_what_is_no_date(text):
    assert "is not a date" in read_dates([text], None)[1][0][0]


def test_both_orders_in_one_column():
    assert "has the month first" in read_dates(["13/01/2024", "01/14/2024"], True)[1][1][0]


def test_entsoe_gaps_are_reported_and_never_zero(read):
    rows = [(f"0{hour}:00", f"0{hour + 1}:00", value) for hour, value in enumerate([5, "N/A", "n/e", "-", "", 0])]
    series, warnings = read(old_export("02.01.2023", [*rows, ("07:00", "08:00", 7)]))
    check(series, "2023-01-02", "h", [5, NAN, NAN, NAN, NAN, 0, NAN, 7], "Europe/Brussels")
    assert "5 of 8 steps have no value, the first at 2023-01-02 01:00" in warnings[-1]


def test_entsoe_clock_changes(read):
    autumn = [("01:00", "02:00", 1), ("02:00", "03:00", 2), ("02:00", "03:00", 3), ("03:00", "04:00", 4)]
    for rows in (autumn, autumn[::-1]):
        check(read(old_export("29.10.2023", rows))[0], "2023-10-29 01:00", "h", [1, 2, 3, 4], "Europe/Brussels")
    series, warnings = read(old_export("26.03.2023", [("01:00", "02:00", 1), ("02:00", "03:00", ""), autumn[3]]))
    check(series, "2023-03-26 01:00", "h", [1, 4], "Europe/Brussels")
    assert not any("gaps" in warning for warning in warnings)


def test_entsoe_newer_labels(read):
    def label(time):
        return f"{time:%d/%m/%Y %H:%M:%S}" + (f" ({time:%Z})" if time.hour == 2 else "")

    times = pd.date_range("2024-10-27 01:30", periods=14, freq="15min", tz="Europe/Brussels")
    rows = [f'"{label(times[at])} - {label(times[at + 1])}","BZN|LT","{at}","1"\n' for at in range(13)]
    check(read(NEW + "".join(rows))[0], "2024-10-27 01:30", "15min", range(13), "Europe/Brussels")
    assert read(NEW + '"01/02/2024 00:00 - 01/02/2024 01:00","BZN|LT","5","1"')[0].index[0].month == 2


def test_an_empty_actual_load_is_not_replaced_by_the_forecast(read):
    assert "--column" in str(refusal(read, old_export("02.01.2023", [("00:00", "01:00", "-")])))


def test_hourly_then_quarter_hourly(read):
    times = [
        *pd.date_range("2024-01-13", periods=3, freq="h"),
        *pd.date_range("2024-01-13 03:00", periods=9, freq="15min"),
    ]
    values = [1, 2, 3, 4, 5, 6, 7, 8, "N/A", 8, 8]
    rows = [(f"{times[at]:%H:%M}", f"{times[at + 1]:%H:%M}", value) for at, value in enumerate(values)]
    series, warnings = read(old_export("13.01.2024", rows))
    check(series, "2024-01-13", "h", [1, 2, 3, 5.5, NAN], "Europe/Brussels")
    assert "averaged to 60 minutes" in warnings[1]
    plain = "".join(f"{time},{value}\n" for time, value in zip(times, values, strict=False))
    check(read("time,MW\n" + plain)[0], "2024-01-13", "h", [1, 2, 3, 5.5, NAN])
    check(read("time,energy (kWh)\n" + plain)[0], "2024-01-13", "h", [1, 2, 3, 22, NAN])


def test_zones_from_offsets_and_from_a_repeated_hour(read):
    times = pd.date_range("2023-10-29 02:00", periods=4, freq="h", tz="Europe/Vilnius")
    for form in ("%Y-%m-%dT%H:%M%z", "%Y-%m-%d %H:%M"):
        series, _ = read("t,x\n" + "".join(f"{time:{form}},{at}\n" for at, time in enumerate(times)))
        check(series, "2023-10-29 02:00", "h", range(4), "Europe/Helsinki")


def test_cet_with_no_summer_time(read):
    series, _ = read("time (CET),x\n" + "".join(f"2023-03-26 0{hour}:00,1\n" for hour in (1, 2, 3)))
    assert [str(time) for time in series.index[1:2]] == ["2023-03-26 02:00:00+01:00"]


LONG = "NAME;PL_T;P+;OBJ_COUNT\n" + "".join(
    f"{name};2022-01-01 0{hour}:00:00;{value};7\n"
    for name, values in (("Šakiai", ["1,5", "2", "3"]), ("Kaunas", ["10", "20,125"]))
    for hour, value in enumerate(values)
)


def test_long_format(read):
    series, warnings = read(LONG)
    check(series, "2022-01-01", "h", [11.5, 22.125, NAN])
    assert "the 2 series of the column NAME are added up" in warnings[1]
    check(read(LONG, "šakiai")[0], "2022-01-01", "h", [1.5, 2, 3])
    check(read(LONG, "obj count:Kaunas")[0], "2022-01-01", "h", [7, 7])
    assert "Did you mean 'Kaunas'?" in str(refusal(read, LONG, "Kanuas"))
    assert "its own parts" in str(refusal(read, LONG.replace("Kaunas", "Total")))
    assert "holds 2 series" in str(refusal(read, LONG.replace("NAME", "variable")))


def test_long_format_with_numbered_series(read):
    rows = "".join(f"2024-01-01 0{hour}:00,{zone},{zone * 10}\n" for hour in range(2) for zone in (1, 2))
    check(read("time,zone,load\n" + rows)[0], "2024-01-01", "h", [30, 30])


@pytest.mark.parametrize(
    "text",
    [
        "Date;Time;Load\n13.01.2024;00:00;1\n13.01.2024;01:00;2\n",
        "Time zone,local\nUnit,MW\ntime,load\n2024-01-13 00:00,1\n2024-01-13 01:00,2\n",
        "date,hour,load\n2024-01-13,1,1\n2024-01-13,2,2\n",
        "Year,Month,Day,Hour,load\n2024,1,13,0,1\n2024,1,13,1,2\n",
        "Meter 7\nFrom,2024-01-13\n\nwhen,load\n,MW\n2024-01-13 01:00,2\n2024-01-13 00:00,1\nTotal,3\n",
        "start,end,load\n2024-01-13 00:00,2024-01-13 01:00,1\n2024-01-13 01:00,2024-01-13 02:00,2\n",
        "time,load\n2024-01-13 00:00,1\n2024-01-13 00:00,1\n2024-01-13 01:00,\n2024-01-13 01:00,2\n",
        "2024-01-13 00:00,1\n2024-01-13 01:00,2\n",
    ],
)
def test_layouts(text, read):
    check(read(text)[0], "2024-01-13", "h", [1, 2])


def test_days_and_months(read):
    check(read("day,x\n2024-01-01,1\n2024-01-02,2\n2024-01-04,4\n")[0], "2024-01-01", "D", [1, 2, NAN, 4])
    check(read("month,x\n2024-01,1\n2024-02,2\n2024-04,4\n")[0], "2024-01-01", "MS", [1, 2, NAN, 4])
    check(read("day,x\n2024-01-31,1\n2024-02-29,2\n2024-04-30,4\n")[0], "2024-01-31", "ME", [1, 2, NAN, 4])


def test_a_workbook(tmp_path):
    rows = [["time", "load"], *([time, at] for at, time in enumerate(pd.date_range("2024", periods=30, freq="h")))]
    path = workbook(tmp_path / "s.xlsx", {"about": [["Made up"]], "data": rows})
    check(read_series(path, ReadOptions())[0], "2024", "h", range(30))


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("03/04/2024,1\n04/04/2024,1", "row 2, column time: '03/04/2024' may be"),
        ("2024-01-01,1\n2024-01-02,about 2\n2024-01-03,3", "row 3, column load: 'about 2' is not a number"),
        ("2024-01-01,1\n2024-01-01,2", "row 3, column time: an earlier row has another value"),
        ("2024-01-01,1\n,2", "row 3, column time: the row has no time"),
        ("".join(f"2024-01-01 {time},1\n" for time in ("1:00", "2:00", "3:00", "3:07", "4:00")), "03:07"),
        ("1924-01-01 00:00,1\n2024-01-01 00:00,1\n2024-01-01 00:01,1", "limit"),
        ("", "no rows"),
    ],
)
def test_refusals(rows, words, read):
    assert words in str(refusal(read, "time,load\n" + rows))


def test_several_value_columns_need_a_choice(read):
    text = "time,north,south\n2024-01-01,1,2\n"
    assert "--column: 'north', 'south'" in str(refusal(read, text))
    assert read(text, "South")[0].tolist() == [2]


def test_the_real_entsoe_export():
    path = next(public_data("entsoe_export").glob("*.csv"))
    expected = pd.read_csv(path).iloc[:, 2]
    check(read_series(path, ReadOptions())[0], "2023", "h", expected, "UTC")


@pytest.mark.parametrize(
    ("name", "total"), [("buitis_202201.csv", "household_sum"), ("verslas_2022-10.csv", "business_sum")]
)
def test_the_raw_eso_files_add_up_to_the_hourly_one(name, total):
    folder = public_data("lt_load_eso")
    series, _ = read_series(folder / name, ReadOptions())
    expected = pd.read_csv(folder / "lt_eso_2022_hourly.csv", index_col=0, parse_dates=True)[total]
    assert len(series) == 744
    np.testing.assert_allclose(series, expected[series.index], atol=6e-4, rtol=0)
