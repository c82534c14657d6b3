"""No column or unit is dropped: it is read, or refused by name."""

import pandas as pd
import pytest

import railsched as rs


@pytest.fixture
def save(tmp_path):
    def write(text, name="table.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.fixture
def line(save):
    text = "train,North,Mid,South\n7,9:00,9:06,9:15\n9,9:05,9:11,9:20\n"
    return rs.read_timetable(save(text, "line.csv"))


def total(table, delays):
    return rs.solve(rs.Problem(table, delays=delays)).schedule.total_delay


LONG_STOP = "train,station,{}\n7,P,9:00,9:00\n7,Q,9:06,9:12\n7,R,9:20,9:20\n"


@pytest.mark.parametrize(
    "headings",
    [
        "arrival,dep_time",
        "scheduled arrival,scheduled departure",
        "arr_time,dep_time",
        "STA,STD",
        "SchedArr,Departure Planned",
        "Ankunft,Abfahrt",
        "time,leaves",
    ],
)
def test_arrivals_and_departures_under_other_headings(save, headings):
    table = rs.read_timetable(save(LONG_STOP.format(headings)))
    assert table.departure.tolist() == [540, 552, 560]
    # The stop at Q makes up five of the seven minutes.
    assert total(table, {"7": 7}) == 7 + 7 + 2


@pytest.mark.parametrize("heading", ["wheels roll", "actual", "planned", "", "Time (dep)"])
def test_any_other_column_of_times_is_refused_by_name(save, heading):
    with pytest.raises(rs.InputError, match="is full of times") as caught:
        rs.read_timetable(save(LONG_STOP.format(f"arrival,{heading},x")))
    assert f"row 1: the column {heading!r}" in str(caught.value)


@pytest.mark.parametrize(
    "cells",
    ["9:00 9:06 9:20", "0:20 0:20 0:20", "0101 0102 0103", "00.00 05.30 08.45", "a b 9:00"],
    ids=["copy", "of the train", "codes", "distances", "remarks"],
)
def test_a_column_that_adds_no_times_is_left_alone(cells):
    stops = pd.DataFrame({"train": "7", "station": list("PQR"), "arr": ["9:00", "9:06", "9:20"]})
    assert rs.read_timetable(stops.assign(other=cells.split())) == rs.read_timetable(stops)


def test_a_dataframe_may_count_seconds():
    stops = pd.DataFrame({"train": "7", "station": ["P", "Q"], "arrival (s)": [28800, 29130]})
    assert rs.read_timetable(stops).arrival.tolist() == [480, 486]


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("delay (s)", "240"),
        ("Delay [sec]", "225"),
        ("delay_seconds", "240"),
        ("delaySec", "269"),
        ("Delay in seconds", "240"),
        ("seconds", "240"),
        ("delay (ms)", "240000"),
        ("delay (h)", "0.0667"),
        ("delay", "240 s"),
        ("delay (s)", "4 min"),
        ("minutes", "4"),
        ("delay", "0:04"),
        ("minutes", "00:03:30"),
        ("delay (mm:ss)", "4:10"),
        ("delay (approx.)", "4"),
        ("minutes,delay (s)", "4,250"),
    ],
)
def test_a_delay_is_read_in_its_unit(save, line, heading, cell):
    delays = rs.read_delays(save(f"train,{heading}\n7,{cell}\n"), line)
    assert delays == {"7": 4}


def test_a_delay_in_seconds_gives_the_plan_of_one_in_minutes(save, line):
    assert total(line, rs.read_delays(save("train,delay (s)\n7,240\n"))) == 3 * 4 + 3 * 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("train,delay\n7,14:30", "row 2: 14:30 could be h:mm or mm:ss"),
        ("train,delay (s)\n7,0:30", "could be h:mm or mm:ss"),
        ("train,delay\n7,4 furlongs", "not a number of minutes"),
        ("train,hours,minutes\n7,1,5", "the columns minutes and hours differ"),
        ("train,minutes,since\n7,4,9:06", "the column 'since' is full of times"),
        ("train,minutes,Ziel\n7,4,South", "the column 'Ziel' is full of stations"),
        ("train,minutes,one,two\n7,4,North,Mid", "the column 'two' is full of stations"),
    ],
)
def test_an_unclear_delay_is_refused(save, line, text, message):
    with pytest.raises(rs.InputError, match=message):
        rs.read_delays(save(text), line)


def test_the_place_of_a_delay_is_found_under_any_heading(save, line):
    delays = rs.read_delays(save("train,minutes,location\n9,6,South\n"), line)
    assert total(line, delays) == 6
    path = save("train,reason,minutes,Ort,destination\n7,doors,6,mid,South\n9,,2,,South\n")
    assert rs.read_delays(path, line) == {("7", "Mid"): 6, "9": 2}
    with pytest.warns(UserWarning, match="the column 'Ort' is not read"):
        rs.read_delays(path)


def test_passing_times_have_units_too(save):
    for heading, cell in (("passing time (s)", "870"), ("passing time (m:ss)", "14:30")):
        assert rs.read_observed(save(f"from,to,{heading}\nA,B,{cell}\n"))["minutes"][0] == 14.5


@pytest.mark.parametrize(
    "text",
    [
        "station,km,7\nP,0.00,09.00\nQ (a),4.20,09.06\nQ (d),4.20,09.12\nR,7.55,09.20\n",
        "station,Entfernung,7\nP,0.00,09.00\nQ an,4.20,09.06\nQ ab,4.20,09.12\nR,7.55,09.20\n",
        "km,station,7\n2.10,P (d),09.00\n4.20,Q (A),09.06\n4.20,Q (D),09.12\n7.55,R (a),09.20\n",
        "station,7\nP d,9:00\nQ a,9:06\nQ d,9:12\nR a,9:20\nJourney time,0:20\n",
        "Line,Train,P,Q(a),Q(d),R,Duration\nS1,7,9:00,9:06,9:12,9:20,0:20\n",
        "Weekdays\nNotes,Line,Train No.,P,Q,R\n,S1,7,9:00,9:06/9:12,9:20\n",
    ],
)
def test_a_grid_with_labels_measures_and_other_columns(save, text):
    table = rs.read_timetable(save(text))
    assert (table.trains, table.stations, table.notes) == (("7",), ("P", "Q", "R"), ())
    assert total(table, {"7": 7}) == 7 + 7 + 2


def test_a_grid_whose_trains_come_second(save, line):
    text = "Line,Train,North,Mid,South\nS1,7,9:00,9:06,9:15\nS1,9,9:05,9:11,9:20\n"
    assert rs.read_timetable(save(text)) == line


@pytest.mark.parametrize("names", ["Terminal A,Terminal D", "a,d", "AB,STA", "Penn Sta,Mile End"])
def test_names_that_look_like_labels(save, names):
    assert ",".join(rs.read_timetable(save(f"train,{names}\n7,9:00,9:05\n")).stations) == names


NIGHT = ["5,P,,21:00", "5,Q,23:00,23:02", "5,R,07:00,07:05", "5,S,14:00,"]


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("seq", "1 2 3 4"),
        ("day", "1 1 2 2"),
        ("day", "Sun Sun Mon Mon"),
        ("date", "2024-01-31 2024-01-31 2024-02-01 2024-02-01"),
    ],
)
def test_a_long_run_through_the_night(save, heading, cells):
    rows = "\n".join(map(",".join, zip(NIGHT, cells.split(), strict=True)))
    table = rs.read_timetable(save(f"train,station,arrival,departure,{heading}\n{rows}"))
    assert (table.arrival // 60).tolist() == [21, 23, 31, 38]
    assert (total(table, {"5": 1}), table.notes) == (2, ())


def test_days_count_once_and_keep_trains_apart(save):
    def hours(rows):
        text = "train,station,time,date\n" + rows.replace(" ", "\n").replace("#", ",2024-01-0")
        return (rs.read_timetable(save(text)).arrival // 60).tolist()

    assert hours("5,P,8:00#1 5,Q,9:00#2") == [8, 33]
    assert hours("5,P,23:00#1 5,Q,25:00#2") == [23, 25]
    assert hours("5,P,23:00#1 5,Q,1:00#1") == [23, 25]
    assert hours("5,P,8:00#2 5,Q,9:00#2 6,P,8:00#1 6,Q,9:00#1") == [32, 33, 8, 9]
    with pytest.raises(rs.InputError, match="row 4: train 5 is listed for two days"):
        hours("5,P,8:00#1 5,Q,9:00#1 5,P,8:00#2 5,Q,9:00#2")


def test_a_plan_with_protected_names_reads_back(tmp_path):
    names = ["=1+1", "@P", "-Q", "'=R", "'s-Hertogenbosch", "-5", "'-5"]
    stops = pd.DataFrame({"train": "+A", "station": names, "arrival": range(0, 35, 5)})
    plan = rs.solve(rs.Problem(rs.Timetable(stops), delays={"+A": 2}))
    rs.write_plan(plan, tmp_path / "plan.csv")
    table = rs.read_timetable(tmp_path / "plan.csv")
    assert (table.trains, list(table.stations)) == (("+A",), names)
    assert table.arrival.tolist() == list(range(2, 37, 5))
