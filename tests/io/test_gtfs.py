import datetime as dt
import json
import random
import zipfile

import pytest

import railsched as rs
from railsched.io import limits

TIMES = "trip_id,arrival_time,departure_time,stop_id,stop_sequence,shape_dist_traveled\n"
WEEK = "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
DATES = "service_id,date,exception_type\n"
EVERY = "trip_id,start_time,end_time,headway_secs\n"
FEED = {
    "routes": "route_id,route_short_name,route_long_name,route_type\nb,1,Bus,3\nr,1,Red Line,109\n",
    "trips": "route_id,service_id,trip_id,block_id\nr,week,007,NA\nr,week,8,NA\nr,sun,9,\n"
    "b,week,x,\n",
    "stop_times": TIMES + "007,8:00:29,8:01:00,a1,1\n007,08:10:30,08:11:00,B,2\n"
    "007,08:20:00,08:20:00,C,10\n8,23:50:00,23:50:00,C,0\n8,24:10:00,24:10:00,a2,1\n"
    "9,09:00:00,09:00:00,a1,1\nx,09:00:00,09:00:00,B,1\n",
    "stops": "stop_id,stop_name,parent_station\na1,North 1,A\na2,North 2,A\nA,North,\n"
    "B,Mühle,\nC,South,\n",
    "calendar": WEEK
    + "week,1,1,1,1,1,0,0,20240101,20240331\nsun,0,0,0,0,0,0,1,20240101,20240331\n",
    "calendar_dates": DATES + "week,20240115,2\nsun,20240115,1\n",
}
ROWS = [
    ["007", "A", 481, "NA"],
    ["007", "B", 491, "NA"],
    ["007", "C", 500, "NA"],
    ["8", "C", 1430, "NA"],
    ["8", "A", 1450, "NA"],
]
DAY = "2024-01-17"


@pytest.fixture
def feed(tmp_path):
    def write(folder="", encoding="utf-8", **tables):
        with zipfile.ZipFile(tmp_path / "feed.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            for name, text in (FEED | tables).items():
                if text is not None:
                    archive.writestr(f"{folder}{name}.txt", text.encode(encoding))
                    archive.writestr(f"__MACOSX/{name}.txt", b"\0")
        return tmp_path / "feed.zip"

    return write


def rows(table):
    return table.to_frame()[["train", "station", "arrival", "vehicle"]].to_numpy().tolist()


def shuffled(text):
    head, *lines = text.splitlines()
    random.Random(1).shuffle(lines)
    return "\n".join([head, *lines])


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"folder": "export/gtfs/"},
        *({"encoding": name} for name in ("utf-8-sig", "utf-16", "cp1252")),
        {name: shuffled(text) for name, text in FEED.items()},
        {name: text.replace(",", " , ").replace("\n", "\r\n\r\n") for name, text in FEED.items()},
        {name: f"\n\n{text}\x1a" for name, text in FEED.items()},
        {name: text.replace("\n", "\r") for name, text in FEED.items()},
        {name: text.replace("\n", ",\n").replace(",\n", "\n", 1) for name, text in FEED.items()},
        {"stops": FEED["stops"].replace("C,South", '"C" , "South"').replace("h 1", "h, one")},
        {"calendar_dates": None, "frequencies": ""},
        {"calendar_dates": DATES, "frequencies": EVERY},
        {"calendar": None, "calendar_dates": DATES + "week,20240117,1\n"},
        {"calendar": WEEK, "calendar_dates": DATES + "week,20240117,1\n"},
        {"stop_times": FEED["stop_times"].replace("24:10", "00:10")},
        {"stop_times": FEED["stop_times"].replace("8,23:50:00,", "8,,")},
        {"stop_times": FEED["stop_times"] + "8,23:50:00,23:50:00,C,0\n"},
    ],
)
def test_forms_of_one_feed(feed, change):
    table = rs.read_gtfs(feed(**change), "r", DAY)
    assert rows(table) == ROWS
    assert table.names == {"A": "North", "B": "Mühle", "C": "South"}


def test_a_folder_and_the_ways_to_name_a_route_and_a_date(feed, tmp_path):
    with zipfile.ZipFile(feed()) as archive:
        archive.extractall(tmp_path / "folder")
    for routes, date in [(["red line"], dt.date(2024, 1, 17)), (("r", "r"), "20240117")]:
        assert rows(rs.read_gtfs(tmp_path / "folder", routes=routes, date=date)) == ROWS


def test_the_calendar_and_its_exceptions(feed):
    for date, trains in [("2024-01-01", ("007", "8")), ("2024-03-31", ("9",)), (20240115, ("9",))]:
        assert rs.read_gtfs(feed(), "r", date).trains == trains


def test_optional_columns_may_be_missing(feed):
    trips = "trip_id,service_id,route_id\n007,week,r\n"
    table = rs.read_gtfs(feed(routes="route_id\nr\n", trips=trips, stops="stop_id\nB\n"), "r", DAY)
    assert table.stations == ("a1", "B", "C")
    assert any("missing from stops.txt" in note for note in table.notes)


def test_the_stops_of_an_unknown_trip_get_a_note(feed):
    ghost = "ghost,09:00:00,09:00:00,B,1\nghost,09:10:00,09:10:00,C,2\n"
    table = rs.read_gtfs(feed(stop_times=FEED["stop_times"] + ghost), "r", DAY)
    assert rows(table) == ROWS
    assert any("lacks were left out: ghost (stop_times.txt, row 9)" in n for n in table.notes)


def test_a_table_may_be_read_in_parts_and_show_its_encoding_late(feed, monkeypatch):
    monkeypatch.setattr("railsched.io.gtfs.feed._ROWS_AT_ONCE", 5000)
    head, body = FEED["stops"].split("\n", 1)
    stops = "".join([f"{head}\n", *(f"s{k},Stop {k},\n" for k in range(12_000)), body])
    table = rs.read_gtfs(feed(encoding="cp1252", stops=stops), "r", DAY)
    assert (rows(table), table.names["B"]) == (ROWS, "Mühle")


def test_only_a_route_that_is_no_railway_gets_a_note(feed):
    notes = rs.read_gtfs(feed(), ["r", "b"], DAY).notes
    assert [note[:7] for note in notes if "no railway" in note] == ["Route b"]


@pytest.mark.parametrize(
    ("distances", "arrivals"),
    [
        (["", "", "", ""], [482, 486, 490, 494]),
        ([0, 1, 9, 12], [482, 483, 491, 494]),
        ([0, "", 9, 12], [482, 486, 490, 494]),
        ([0, 9, 1, 12], [482, 486, 490, 494]),
    ],
)
def test_blank_times_on_a_loop(feed, distances, arrivals):
    calls = ["08:00:00,08:02:00,a1,1", ",,B,2", ",,C,5", "08:14:00,08:14:00,a2,6"]
    text = "".join(f"007,{call},{d}\n" for call, d in zip(calls, distances, strict=True))
    table = rs.read_gtfs(feed(stop_times=TIMES + text), "r", DAY)
    assert table.arrival.tolist() == arrivals
    assert list(table.stop_labels) == ["A", "B", "C", "A#2"]


def test_frequencies(feed):
    periods = EVERY + "007,06:00:00,06:20:00,600\n007,06:20:00,06:22:00,90\n"
    table = rs.read_gtfs(feed(frequencies=periods), "r", DAY)
    assert table.trains == ("007@06:00", "007@06:10", "007@06:20", "007@06:21:30", "8")
    assert table.arrival[:6].tolist() == [360, 370, 379, 370, 380, 389]
    assert table.vehicle[table.starts[:-1]].tolist() == ["", "", "", "", "NA"]


def test_a_window_and_decision_stations(feed):
    assert rows(rs.read_gtfs(feed(), "r", DAY, window=("08:05", "08:15"))) == ROWS[:3]
    assert rows(rs.read_gtfs(feed(), "r", DAY, stations=["north", "B"])) == [*ROWS[:2], ROWS[4]]


@pytest.mark.parametrize(
    ("route", "date", "message"),
    [
        (None, DAY, r"it has r \(1, Red Line\), b \(1, Bus, not rail\)"),
        ("green", DAY, "no route 'green'; it has r"),
        ("r", None, "choose a date .* from 2024-01-01 to 2024-03-31"),
        ("r", "2024-01-20", "no service on Saturday 2024-01-20 .* as on (Friday|Sunday) 2024"),
        ("r", "0001-01-01", "no service .* as on Monday 2024-01-01"),
        ("r", "2024-02-30", "a real day"),
        ("r", "01/02/2024", "YYYY-MM-DD"),
    ],
)
def test_a_missing_or_wrong_choice_lists_what_there_is(feed, route, date, message):
    with pytest.raises(rs.InputError, match=message):
        rs.read_gtfs(feed(), route, date)


def times(old, new):
    return {"stop_times": FEED["stop_times"].replace(old, new, 1)}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"stop_times": None}, "no GTFS feed: it has no stop_times.txt"),
        ({"calendar": None, "calendar_dates": None}, "neither calendar.txt nor"),
        ({"trips": "route_id,trip_id\nr,1\n"}, "trips.txt, row 1: there is no column service_id"),
        ({"trips": FEED["trips"] + "r,week,8,Z\n"}, "trips.txt, row 6: trip_id must be"),
        ({"calendar_dates": DATES + "week,2024011,1\n"}, "calendar_dates.txt, row 2: date must"),
        (times("08:10:30", "8.10"), "stop_times.txt, row 3: arrival_time must be a time"),
        (times("08:10:30", "07:10:00"), "row 3: trip 007 reaches B at 07:10, before it reaches a1"),
        (times("08:20:00,08:20:00", ","), "row 4: trip 007 needs a time at its first and last"),
        ({"stops": "stop_id;stop_name\nB;Mill\n"}, "no column stop_id; .* separated by commas"),
        (times("B,2", "B,1"), "row 3: stop_sequence must be unique"),
        (times("007,08:10", "070,08:10"), "row 3: trips.txt has no trip '070'; is 007 meant"),
        (times("007,08:20", ",08:20"), "row 4: trips.txt has no trip ''; is 007 meant"),
        (times("a1,1", "a1,1,0,7"), "row 2: there are more fields than the header has"),
        (times("B,2", "B,2,0,7"), "row 3: there are more fields than the header has"),
        (times("B,2", '"B,2'), "not valid CSV"),
        ({"frequencies": EVERY + "8,6:00:00,7:00:00,0\n"}, "row 2: headway_secs must be"),
        ({"frequencies": EVERY + "8,7:00:00,6:00:00,60\n"}, "row 2: end_time must be after"),
        ({"frequencies": EVERY + "8,6:00,7:00,600\n8,6:30,8:00,600\n"}, "row 3: .* run twice"),
        ({"frequencies": EVERY + "007,0:00:00,99:00:00,1\n"}, "1,069,202 stops; the limit"),
        ({"stops": "stop_id\n" + " " * 21_000_000}, "200 times its packed size"),
    ],
)
def test_faults_name_their_table_and_row(feed, change, message):
    with pytest.raises(rs.InputError, match=message):
        rs.read_gtfs(feed(**change), "r", DAY)


@pytest.mark.parametrize("limit", ["MAX_FEED_BYTES", "MAX_FEED_UNPACKED", "MAX_FEED_ROWS"])
def test_limits(feed, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(rs.InputError, match="limit"):
        rs.read_gtfs(feed(), "r", DAY)


def test_a_damaged_zip_is_read_or_refused_in_words(feed):
    path = feed()
    whole, chance, refused = path.read_bytes(), random.Random(0), 0
    for _ in range(30):
        data = bytearray(whole)
        data[chance.randrange(len(data))] ^= 0xFF
        path.write_bytes(data)
        try:
            assert rs.read_gtfs(path, "r", DAY).trains == ("007", "8")
        except rs.InputError:
            refused += 1
    assert refused


def test_real_feeds_give_the_expected_trains_and_stops(sources, expected):
    for name, case in json.loads((expected / "lines.json").read_text()).items():
        if "route" in case:
            table = rs.read_gtfs(sources / name, case["route"], case["date"], alone=True)
        else:
            table = rs.read_timetable(sources / name)
        assert (len(table.trains), len(table)) == (case["trains"], case["stops"])
        assert rs.Schedule(rs.Problem(table)).feasible
