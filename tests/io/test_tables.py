"""Timetables with a row per stop, delays and passing times, as people save them."""

import datetime as dt
import io

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import railsched as rs
from railsched.io.tables.clock import read_times

CLEAN = """train,station,arrival,vehicle
007,Zürich HB,08:05,V1
007,Genève,13:20,V1
NA,Genève,23:55,V1
NA,Zürich HB,24:10,V1
1e5,Zürich HB,12:00,
1e5,Genève,12:30,
"""
ROWS = [
    ["007", "Zürich HB", 485, "V1"],
    ["007", "Genève", 800, "V1"],
    ["NA", "Genève", 1435, "V1"],
    ["NA", "Zürich HB", 1450, "V1"],
    ["1e5", "Zürich HB", 720, ""],
    ["1e5", "Genève", 750, ""],
]
HEAD = "train,station,arrival\n"


@pytest.fixture
def save(tmp_path):
    def write(content, encoding="utf-8"):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write


def rows(timetable):
    return timetable.to_frame()[["train", "station", "arrival", "vehicle"]].to_numpy().tolist()


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace(",", ";"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " | "),
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",,\n\n,,,\n"),
        "".join(f",{line}\n" for line in CLEAN.splitlines()),
        "".join('"' + line.replace(",", '", "') + '"\n' for line in CLEAN.splitlines()),
        "Weekdays, winter, 2024\n\n" + CLEAN.replace(",", ";") + "Times may change at short notice",
        CLEAN.replace("train,station,arrival,vehicle", "TRAIN No.,Stop,Arrival (hh:mm),Block_ID"),
        CLEAN.replace("1e5,Z", "train,station,arrival,vehicle\n1e5,Z"),
        CLEAN.replace("24:10", "00:10"),
        CLEAN.replace("24:10", "12:10 AM").replace("13:20", "1:20 pm").replace("08:05", "8:05"),
        CLEAN.replace(":", "."),
        CLEAN.replace(":", ""),
        CLEAN.replace("13:20,V1", "13:20,"),
        CLEAN + "1e5,Genève,12:30,\n",
        CLEAN.replace("007,G", ",G").replace("NA,Z", ",Z").replace("1e5,G", ",G"),
    ],
)
def test_every_way_of_saving_gives_the_clean_result(save, text):
    assert rows(rs.read_timetable(save(text))) == ROWS


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac_roman"]
)
def test_encodings(save, encoding):
    table = rs.read_timetable(save(CLEAN, encoding))
    assert rows(table) == ROWS
    assert any("a guess" in note for note in table.notes) == (not encoding.startswith("utf"))


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1250", ("Łódź Fabryczna", "Kraków Główny")),
        ("cp1251", ("Москва", "Тверь")),
        ("cp932", ("東京", "新宿")),
        ("cp850", ("Köln", "Düsseldorf")),
        ("cp1250", ("Plzeň", "České Budějovice")),
        ("cp1252", ("Besançon", "Orléans")),
        ("cp1253", ("Λάρισα", "Βόλος")),
    ],
)
def test_code_pages_are_guessed_or_given(save, encoding, names):
    path = save(f"{HEAD}1,{names[0]},8:00\n1,{names[1]},9:00\n", encoding)
    assert rs.read_timetable(path).stations == names
    told = rs.read_timetable(path, encoding=encoding)
    assert told.stations == names
    assert not any("a guess" in note for note in told.notes)


@pytest.mark.parametrize(
    ("text", "minute"),
    [
        ("8:05", 485),
        ("08:05:29", 485),
        ("08:05:30", 486),
        ("8:05 PM", 1205),
        ("8:05\u202fp.m.", 1205),
        ("8 am", 480),
        ("12:05 AM", 5),
        ("12:05 PM", 725),
        ("8h05", 485),
        ("25:10", 1510),
        ("240:00", 14400),
        ("0.336805556", 485),
        ("2024-01-17T08:05:00", 485),
        *[(bad, None) for bad in ("8.05", "805", "8", "8:5", "8:65", "13:00 AM", "-1:00", "x")],
    ],
)
def test_times(text, minute):
    assert read_times([text]).get(text) == minute


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            f"Title\n\n{HEAD}7,MR,08:42\n7,CS,08:31\n",
            "table.csv, row 5: train 7 reaches CS at 08:31, before it reaches MR at 08:42$",
        ),
        (f"{HEAD}7,MR,12:55\n7,CS,1:05\n", "row 3: .* mark afternoon times with PM"),
        (f"{HEAD}7,MR,22:00\n7,CS,06:00\n", "row 3: .* write 30:00"),
        (f"{HEAD}7,MR,805\n", "row 2: '805' could be a time or a number"),
        (f"{HEAD}7,MR,01/02/2024 08:05\n", "row 2: the date .* is unclear"),
        (f"{HEAD}7,MR,8:00\n7,CS,soon\n", "row 3: 'soon' is not a time"),
        (f"{HEAD}7,MR,8:00\n,CS,8:10\n", "row 3: the train is missing"),
        (f"{HEAD}7,MR,8:00\n7,CS\n", "row 3: the arrival is missing"),
        (f"{HEAD}7,Penn, North,8:00\n", "row 2: '8:00' lies beyond the last named column"),
        (f'{HEAD}7,"MR,8:00\n7,CS,8:10\n', "row 2: a quotation mark is never closed"),
        ("train,station,arrival,Arrival\n7,MR,8:00,8:01\n", "row 1: two columns are called"),
        ("train,arrival\n7,8:00\n", "row 1: there is no column station"),
        ("train,station,when\n7,MR,8:00\n", "row 1: there is no column arrival"),
        ("7,MR,8:00\n7,CS,8:10\n", "row 1: there is no column train"),
        (CLEAN.replace("13:20,V1", "13:20,V2"), "row 3: train 007 has two vehicles, V1 and V2"),
        (f"{HEAD}7,MR,8:00\n7;Penn Station North;8:10\n", "row 3: the station is missing"),
        (HEAD, "has a header but no stops"),
        ("\n\n", "is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not utf-8 text"),
        (HEAD + "7,\1\2,8:00", "row 2: binary data"),
    ],
)
def test_what_is_unclear_is_refused_with_its_row(save, content, message):
    with pytest.raises(rs.InputError, match=message):
        rs.read_timetable(save(content))


def test_bad_arguments(save, tmp_path):
    for call, message in [
        (lambda: rs.read_timetable(tmp_path / "none.csv"), "there is no file"),
        (lambda: rs.read_timetable(tmp_path), "cannot be read"),
        (lambda: rs.read_timetable(3), "expected the path"),
        (lambda: rs.read_timetable(save(CLEAN), encoding="rot13"), "no encoding"),
        (lambda: rs.read_timetable(save(CLEAN, "cp1252"), encoding="utf-8"), "row 2: this is not"),
        (lambda: rs.read_timetable(save(CLEAN), sheet="A"), "no workbook"),
        (lambda: rs.read_timetable(save(CLEAN), window="9:00"), "a start and an end"),
        (lambda: rs.read_timetable(save(CLEAN), window="9:00-8:00"), "before it starts"),
        (lambda: rs.read_timetable(save(CLEAN), window="2:00-3:00"), "run 08:05 to 24:10"),
    ]:
        with pytest.raises(rs.InputError, match=message):
            call()


def test_a_sequence_orders_the_rows_and_a_departure_fills_a_blank_arrival(save):
    text = "trip_id,stop_id,stop_sequence,arrival_time,departure_time\n1,B,10,8:10,\n1,A,9,,8:00\n"
    assert rows(rs.read_timetable(save(text))) == [["1", "A", 480, ""], ["1", "B", 490, ""]]


@pytest.mark.parametrize(
    ("trains", "starts"),
    [
        ("23:50-00:10 00:05-00:25", [1430, 1445]),
        ("00:05-00:25 23:50-00:10", [1445, 1430]),
        ("05:00-05:20 12:00-12:20 23:30-23:50 00:05-00:25", [300, 720, 1410, 1445]),
        # These open the day: they come first, or the table counts on, or the night is quiet.
        ("00:05-00:25 05:00-05:20 12:00-12:20 23:30-23:50", [5, 300, 720, 1410]),
        ("23:50-24:10 00:05-00:25", [1430, 5]),
        ("18:00-18:20 05:00-05:20", [1080, 300]),
    ],
)
def test_trains_of_the_small_hours(save, trains, starts):
    lines = [
        f"{k},{station},{time}\n"
        for k, trip in enumerate(trains.split())
        for station, time in zip("AB", trip.split("-"), strict=True)
    ]
    assert rs.read_timetable(save(HEAD + "".join(lines))).arrival[::2].tolist() == starts


def test_notes_say_only_what_could_change_the_answer(save):
    assert "'CS' and 'cs'" in rs.read_timetable(save(f"{HEAD}1,CS,8:00\n2,cs,8:10\n")).notes[0]
    clean = rs.read_timetable(save(CLEAN)).notes
    padded = save(CLEAN + "1e5,Genève,12:30,\nTimes may change at short notice\n")
    assert rs.read_timetable(padded).notes == clean
    assert "row 8" in rs.read_timetable(save(CLEAN + "9 Bern at 9:00\n")).notes[0]


@pytest.mark.parametrize("space", ["\xa0", "\u202f", "\u2009", "\u3000", "  ", "\t", " \u200b"])
def test_any_space_in_a_name_is_a_space(save, space):
    odd = f"Zu\u0308rich{space}HB"
    table = rs.read_timetable(save(CLEAN.replace("Zürich HB", odd, 1)))
    assert rows(table) == ROWS
    assert rs.read_delays(save(f"train,minutes,station\nNA,2,{odd}\n")) == {("NA", "Zürich HB"): 2}
    assert rs.read_observed(save(f"from,to,minutes\n{odd},B,2\n"))["from"][0] == "Zürich HB"


def test_a_damaged_id_is_noted(save):
    text = HEAD + "11,A,8:00\n{},B,8:10\n11,C,8:20\n13,A,9:00\n13,B,9:10\n"
    assert rs.read_timetable(save(text.format("１１"))).trains == ("11", "13")
    assert "mistyped: 1l." in rs.read_timetable(save(text.format("1l"))).notes[0]
    assert "rounded the train" in rs.read_timetable(save(text.format("1.1E+11"))).notes[0]


def test_whole_numbers_from_pandas_are_ids(save):
    stops = {"train": 11.0, "station": [1.0, 2.0], "arrival": "8:00", "vehicle": [3, None]}
    table = rs.read_timetable(save(pd.DataFrame(stops).assign(seq=[1.0, 2.0]).to_csv()))
    assert rows(table) == [["11", "1", 480, "3"], ["11", "2", 480, "3"]]
    assert rs.read_delays(save("train,minutes,station\n11.0,4.0,2.0\n"), table) == {("11", "2"): 4}
    dotted = rs.read_timetable(save(f"{HEAD}11.0,A,8:00\n11.1,A,8:10\n"))
    assert dotted.trains == ("11.0", "11.1")
    assert rs.read_delays(save("train,minutes\n11.0,4\n"), dotted) == {"11.0": 4}


@pytest.mark.parametrize("error", ["#REF!", "#N/A", "#DIV/0!", "#NAME?", "#BEZUG!", "Err:502"])
def test_a_spreadsheet_error_is_no_name(save, error):
    for old, what in (("NA,G", "train"), ("Genève,23", "station"), ("V1\nNA,Z", "vehicle")):
        text = CLEAN.replace(old, error + old[old.index("\n" if what == "vehicle" else ",") :])
        with pytest.raises(rs.InputError, match=f"row 4: the {what} is the spreadsheet error"):
            rs.read_timetable(save(text))
    with pytest.raises(rs.InputError, match=r"row 2: .* spreadsheet error"):
        rs.read_observed(save(f"from,to,minutes\nA,{error},3\n"))
    assert rs.read_timetable(save(f"{HEAD}#7,#A,8:00\n")).trains == ("#7",)


@pytest.mark.parametrize(
    "text",
    [
        "train,station,arrival,departure\n1,A,,23:40\n1,B,23:55,00:05\n1,C,00:20,\n",
        "train,station,dep,arr\n1,A,23:40,--\n1,B,24:05,23:55\n1,C,-,24:20\n",
        "train,station,arr,dep\n1,A,23:10,23:40\n1,B,23:55,0:05\n1,C,0:20,0:00\n",
        "train,station,time\n1,A,23:40\n1,B,23:55\n1,B,00:05\n1,C,00:20\n",
    ],
)
def test_departures(save, text):
    table = rs.read_timetable(save(text))
    assert table.arrival.tolist() == [1420, 1435, 1460]
    assert table.departure.tolist() == [1420, 1445, 1460]


def test_departures_alone_are_enough_and_must_run_forward(save):
    assert rs.read_timetable(save("train,stop,departure\n1,A,8:00\n")).arrival.tolist() == [480]
    text = "train,stop,arr,dep\n1,A,,8:00\n1,B,8:10,{}\n1,C,8:20,\n"
    with pytest.raises(rs.InputError, match="row 3: train 1 leaves B at 08:05, before it arrives"):
        rs.read_timetable(save(text.format("8:05")))
    with pytest.raises(rs.InputError, match=r"row 4: .* before it leaves B at 08:25"):
        rs.read_timetable(save(text.format("8:25")))


def test_a_list_that_may_run_into_the_afternoon_is_questioned(save):
    with pytest.raises(rs.InputError, match=r"row 3: .* 12-hour clock"):
        rs.read_timetable(save(f"{HEAD}1,A,11:00\n2,A,3:00\n"))
    assert "afternoon" in rs.read_timetable(save(f"{HEAD}1,A,8:00\n2,A,4:30\n")).notes[0]
    assert "afternoon" not in str(rs.read_timetable(save(f"{HEAD}1,A,08:00\n2,A,04:30\n")).notes)


def test_half_minutes_round_as_seconds_do():
    times = {"08:10½": 491, "0810½": 491, "08:15H": 496, "8:20¼": 500, "8:25 h": 505, "8:30": 510}
    assert read_times(times) == times
    assert read_times(["08:15H", "08:20H"]) == {"08:15H": 495, "08:20H": 500}


def test_a_window_keeps_whole_trains_and_stations_keep_stops(save):
    assert rows(rs.read_timetable(save(CLEAN), window="23:00-00:00")) == ROWS[2:4]
    cut = rs.read_timetable(save(CLEAN), window=(480, "12:30"), stations="genève")
    assert rows(cut) == ROWS[5:]


def test_dataframes():
    frame = pd.read_csv(io.StringIO(CLEAN), dtype=str, keep_default_na=False)
    table = rs.read_timetable(frame)
    assert rows(table) == ROWS
    assert rs.read_timetable(table.to_frame()) == table
    assert rs.read_timetable(frame.set_index(["train", "station"])) == table
    for arrival in (
        [dt.time(23, 50), dt.time(0, 10)],
        pd.to_timedelta(["23:50:00", "24:10:00"]),
        pd.to_datetime(["2024-01-17 23:50", "2024-01-18 00:10"]),
        [dt.datetime(1899, 12, 31, 23, 50), dt.datetime(1900, 1, 1, 0, 10)],
        [1430.0, 1450.0],
    ):
        stops = {"train": 7.0, "station": [1, 2], "arrival": arrival, "vehicle": [3, None]}
        found = rows(rs.read_timetable(pd.DataFrame(stops)))
        assert found == [["7", "1", 1430, "3"], ["7", "2", 1450, "3"]]


def test_minutes_in_a_dataframe_are_never_moved_to_another_day():
    frame = pd.DataFrame({"train": ["a", "b"], "station": "A", "arrival": [1430, 5]})
    assert rs.read_timetable(frame).arrival.tolist() == [1430, 5]


def test_delays(save):
    text = "Train;Station;Delay (min)\n007;;5\nNA;genève;+3,0 min\n007;;5\n"
    assert rs.read_delays(save(text)) == {"007": 5, ("NA", "genève"): 3}
    table = rs.read_timetable(save(CLEAN))
    assert rs.read_delays(save(text), table) == {"007": 5, ("NA", "Genève"): 3}
    assert rs.read_delays(save("train,minutes\n")) == {}
    for body, message in [
        ("7,5", "row 2: there is no train '7'"),
        ("007,-1", "row 2: .* at least 0"),
        ("007,2.5", "row 2: .* whole number"),
        ("007,1e999", "row 2: .* whole number"),
        ("007,soon", "row 2: 'soon' is not a number"),
        ("007,5\n007,6", "row 3: .* twice"),
    ]:
        with pytest.raises(rs.InputError, match=message):
            rs.read_delays(save(f"train,minutes\n{body}\n"), table)


def test_observed(save):
    found = rs.read_observed(save("Day;From;To;Minutes\n01;007;NA;14,5\n02;NA;007;13\n"))
    assert found.to_dict("list") == {
        "from": ["007", "NA"],
        "to": ["NA", "007"],
        "minutes": [14.5, 13.0],
        "Day": ["01", "02"],
    }
    frame = pd.DataFrame({"from": [1], "to": [2], "minutes": [3], "weight": [0.5]}, index=[9])
    assert rs.read_observed(frame).to_numpy().tolist() == [["1", "2", 3.0, 0.5]]
    for body in ("A,B,nan", "A,B,-1", "A,,3", "A,B,", "A,B,14,5"):
        with pytest.raises(rs.InputError, match="row 2"):
            rs.read_observed(save(f"from,to,minutes\n{body}\n"))


CELLS = 'train station arrival vehicle seq minutes from to A B 1 ² 0805 8:00 8:10 0:05 23:59 - " /'


@settings(max_examples=250)
@given(st.lists(st.lists(st.sampled_from(["", "", *CELLS.split()]), max_size=4), max_size=5))
def test_any_table_is_read_or_refused_in_words(tmp_path_factory, cells):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    for head in ("", HEAD, "station,1,2\n"):
        path.write_text(head + "\n".join(map(",".join, cells)), encoding="utf-8")
        for read in (rs.read_timetable, rs.read_delays, rs.read_observed):
            try:
                read(path)
            except rs.InputError as error:
                assert "any.csv" in str(error)


@pytest.mark.parametrize("blank", ["-", "n/a", "?", "None", "TBD"])
def test_a_mark_for_no_vehicle_does_not_join_trains(blank):
    stops = {"train": list("1122"), "station": list("ABBA"), "arrival": [0, 10, 12, 22]}
    assert set(rs.read_timetable(pd.DataFrame(stops).assign(vehicle=blank)).vehicle) == {""}


def test_a_table_of_several_days_gets_a_note():
    stops = pd.DataFrame({"train": list("1122"), "station": list("ABAB"), "arrival": [0, 9, 5, 14]})
    assert not rs.read_timetable(stops.assign(day="Mon")).notes
    assert "several days" in rs.read_timetable(stops.assign(day=["Mon"] * 2 + ["Sat"] * 2)).notes[0]
