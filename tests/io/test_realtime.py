import datetime as dt
import gzip
import json
import random

import pandas as pd
import pytest

import railsched as rs
from railsched.io.gtfs import snapshot
from tests.io.feeds import DAY, STOPS, late, posix, update, write_feed, write_snapshot

TRIPS = {
    "one": "A 8:00 B 8:10 C 8:20-8:25 D 8:30 E 8:40",
    "two": "A 8:06 B 8:16 C 8:26 D 8:36 E 8:46",
    "other,bus": "E 12:00 D 12:10",
}
NOW = posix("08:12")
EVERY = "trip_id,start_time,end_time,headway_secs,exact_times\n"


@pytest.fixture
def read(tmp_path):
    def read(*updates, trips=TRIPS, time=NOW, name="live.pb", tables=(), **options):
        feed = write_feed(tmp_path / "feed", trips, **dict(tables))
        return rs.read_realtime(
            feed, write_snapshot(tmp_path / name, time, *updates), "red", **options
        )

    return read


def delays(live, train="one"):
    column = live.stops["delay"][live.stops["train"] == train]
    return [None if pd.isna(delay) else delay for delay in column]


def noted(live, *words):
    return any(all(word in note for word in words) for note in live.problem.timetable.notes)


def marked(sequence, relationship):
    return {"stop_sequence": sequence, "schedule_relationship": relationship}


@pytest.mark.parametrize("name", ["live.pb", "live.json"])
@pytest.mark.parametrize(
    ("stops", "expected"),
    [
        ([late(20, 360)], [None, 6, 6, 2, 2]),
        ([late(20, 360, "departure")], [None, 6, 6, 2, 2]),
        ([late(20, -150)], [None, -2, -2, 0, 0]),
        ([late(20, 240), late(40, 0)], [None, 4, 4, 0, 0]),
        ([late(40, 60), late(20, 240)], [None, 4, 4, 1, 1]),
        ([late(20, 240), marked(30, "NO_DATA"), late(50, 60)], [None, 4, None, None, 1]),
        ([late(20, 240), marked(30, "SKIPPED")], [None, 4, 0, 0]),
        ([late(20, 240), {"stop_sequence": 30, "arrival": {"uncertainty": 9}}], [None, 4, 4, 0, 0]),
        ([late(30, 420) | late(30, 180, "departure")], [None, None, 7, 3, 3]),
        ([{"stop_id": "D", "arrival": {"delay": 60, "time": posix("08:35")}}], [*[None] * 3, 5, 5]),
        ([{"stop_id": "D", "arrival": {"delay": 60, "time": 0}}], [None, None, None, 1, 1]),
        ([{"stop_id": "C", "departure": {"time": posix("08:27")}}], [None, None, 2, 2, 2]),
        ([late(3, 120) | {"stop_id": "C"}], [None, None, 2, 0, 0]),
        ([late(10, -600)], [0, 0, 0, 0, 0]),
    ],
)
def test_what_an_update_says_of_each_stop(read, name, stops, expected):
    assert delays(read(update("one", *stops), name=name)) == expected


def test_the_delay_of_a_whole_trip_serves_the_stops_ahead(read):
    assert delays(read(update("one", delay=300))) == [None, 5, 5, 1, 1]
    assert delays(read(update("one", late(40, 120), delay=300))) == [None, 5, 5, 2, 2]


def test_the_plan_starts_from_the_snapshot(read):
    live = read(update("one", late(10, -60, "departure"), late(20, 360)))
    assert (live.date, live.problem.now) == (dt.date(2024, 5, 15), 492)
    assert live.stops["past"].tolist() == [True, False, False, False, False]
    times = rs.solve(live.problem).schedule.times
    assert times[:2].tolist() == [479, 496]
    assert times[5:7].tolist() == [486, 498]
    assert noted(live, "on time", "1 train, 1 of them under way (two)")


def test_a_train_without_data_is_not_back_on_time_at_once(read):
    live = read(
        update("one", late(10, 900, "departure"), marked(20, "NO_DATA")), time=posix("08:17")
    )
    assert rs.solve(live.problem).schedule.times[1] >= 505


def test_stops_behind_an_early_train_are_history(read):
    live = read(update("one", late(30, -720)), time=posix("08:09"))
    assert rs.solve(live.problem).schedule.times[2] == 488


def test_cancelled_trips_and_skipped_stops_go(read):
    gone = update({"trip_id": "two", "schedule_relationship": "CANCELED"}, timestamp=NOW - 7200)
    live = read(gone, update("one", marked(30, "SKIPPED")))
    assert list(live.problem.timetable.station) == list("ABDE")
    assert noted(live, "Cancelled", "two")
    assert noted(live, "Skipped", "one at Cherry")


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        (update("two", late(20, 60), timestamp=NOW - 7 * 3600), "6 h old"),
        (update("two", late(20, -3000)), "30 min early"),
        (update("two", {"stop_id": "B", "arrival": {"time": NOW + 8 * 3600}}), "6 h late"),
        (update("three", late(20, 60)), "fit no train"),
        (update({"trip_id": "two", "start_date": "20240401"}, late(20, 60)), "fit no train"),
        (update("two", late(7, 60)), "none of their train's stops"),
        (update({"trip_id": "two", "schedule_relationship": "DUPLICATED"}, late(20, 60)), "add"),
        (update({"trip_id": "new", "schedule_relationship": "ADDED"}, late(20, 60)), "add"),
        (update({"trip_id": "two", "schedule_relationship": "ODD"}, late(20, 60)), "unknown"),
        (update("two", late(20, 60), marked(30, "ODD")), "unknown"),
    ],
)
def test_an_update_that_is_not_used_is_named(read, bad, words):
    live = read(update("one", late(20, 60)), bad, name="live.json")
    assert (delays(live), delays(live, "two")) == ([None, 1, 1, 0, 0], [])
    assert noted(live, words, "set aside", bad["trip"]["trip_id"])


def test_an_unknown_code_in_protobuf_is_not_read_as_scheduled(tmp_path):
    from google.transit.gtfs_realtime_pb2 import FeedMessage

    path = write_snapshot(tmp_path / "live.pb", NOW, update("one", late(20, 60)))
    message = FeedMessage.FromString(path.read_bytes())
    message.entity[0].trip_update.trip.MergeFromString(bytes([4 << 3, 99]))
    path.write_bytes(message.SerializeToString())
    with pytest.raises(rs.InputError, match="unknown schedule_relationship"):
        rs.read_realtime(write_feed(tmp_path / "feed", TRIPS), path, "red")


def test_updates_for_other_routes_need_no_note(read):
    assert not noted(read(update("other", late(10, 60))), "set aside")


def test_a_loop_and_a_change_of_platform(read):
    loop = {"one": "A 8:00 B 8:10 C 8:20 B 8:30 A 8:40"}
    second = [None, None, None, 3, 3]
    assert delays(read(update("one", late(40, 180) | {"stop_id": "B"}), trips=loop)) == second
    by_time = {"stop_id": "B", "arrival": {"time": posix("08:33")}}
    assert delays(read(update("one", by_time), trips=loop)) == second
    in_order = [{"stop_id": s, "arrival": {"delay": d}} for s, d in [("C", 60), ("B", 180)]]
    assert delays(read(update("one", *in_order), trips=loop)) == [None, None, 1, 3, 3]
    moved = {"stop_id": "B2", "arrival": {"delay": 60}}
    tables = {"stops": STOPS + "B2,Beech,40.0201,-75\n"}
    assert delays(read(update("one", moved), tables=tables)) == [None, 1, 1, 0, 0]


def test_trips_are_found_by_their_start_time(read):
    def run(exact, **trip):
        tables = {"frequencies": f"{EVERY}one,8:00:00,9:00:00,600,{exact}\n"}
        return read(update(trip, late(40, 120)), update("two"), tables=tables)

    assert delays(run(1, trip_id="one", start_time="08:10:00"), "one@08:10")[-1] == 2
    assert delays(run(0, trip_id="one", start_time="08:11:00"), "one@08:10")[-1] == 3
    assert noted(run(1, trip_id="one", start_time="08:11:00"), "fit no train")
    assert noted(run(1, trip_id="one"), "fit no train")
    assert delays(run(1, route_id="red", start_time="08:20:00"), "one@08:20")[-1] == 2


def test_after_midnight_the_day_of_service_is_yesterday(read):
    trips = {"one": "A 23:55 B 24:15 C 24:30", "early": "A 0:20 B 0:40", "noon": "A 12:00 B 12:20"}
    arrives = {"stop_id": "B", "arrival": {"time": posix("00:18", "2024-05-16")}}
    night = {"trips": trips, "time": posix("00:10", "2024-05-16")}
    live = read(update("one", arrives), **night)
    assert (str(live.date), live.problem.now, delays(live)) == (DAY, 1450, [None, 3, 3])
    assert "early@2024-05-16" in live.problem.timetable.trains
    assert read(update("one", arrives), now="00:12", **night).problem.now == 1452


@pytest.mark.parametrize(
    ("day", "utc", "now"),
    [("2024-03-10", "12:12", 492), ("2024-11-03", "13:12", 492), ("2024-03-10", "05:12", 72)],
)
def test_days_on_which_the_clocks_change(read, day, utc, now):
    time = int(dt.datetime.fromisoformat(f"{day}T{utc}+00:00").timestamp())
    trips = {"one": f"A {now // 60}:00 B {now // 60}:10"}
    live = read(
        update("one", {"stop_id": "B", "arrival": {"time": time + 60}}), trips=trips, time=time
    )
    assert (str(live.date), live.problem.now, delays(live)) == (day, now, [None, 3])


def test_a_window_keeps_a_train_that_is_late_into_it(read):
    live = read(update("one", late(20, 900)), window="08:45-09:00", stations=["D", "Elm"])
    assert live.problem.timetable.trains == ("one", "two")
    assert delays(live) == [11, 11]


@pytest.mark.parametrize(
    ("updates", "options", "message"),
    [
        ([], {}, "holds no trip updates"),
        ([update("x"), update({"schedule_relationship": "ADDED"})], {}, "for another feed or day"),
        ([update({"trip_id": "one", "start_date": "20240514"})], {}, "for another feed or day"),
        ([update("one", {"stop_id": "Z", "arrival": {"delay": 1}})], {}, "for another feed"),
        ([update("one")], {"date": "2024-05-20"}, "from Wednesday 2024-05-15 at 08:12, not from"),
        ([update("one")], {"time": posix("08:00", "2025-06-02")}, "Monday 2025-06-02 .* not run"),
        ([update("one")], {"time": 12345}, "no POSIX time"),
        ([update("one")], {"trips": {"one": "A 8:00 B 7:50", "two": "A 8:06"}}, "row 3: trip one"),
        ([update("one")], {"time": 0}, "no timestamp; give both"),
        ([update("one")], {"tables": {"agency": "agency_timezone\nMars\n"}}, "agency_timezone"),
    ],
)
def test_a_snapshot_that_does_not_belong(read, updates, options, message):
    with pytest.raises(rs.InputError, match=message):
        read(*updates, **options)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "is empty"),
        (b"\n<!DOCTYPE html><title>403</title>", "a page of HTML"),
        (gzip.compress(b"x", mtime=0), "unpack it first"),
        (b'{"error": "no key"}', "is JSON, but no GTFS Realtime"),
        (b'{"header": {"timestamp": "soon"}}', "no valid GTFS Realtime"),
        (b'{"header": {}, "entity": [{"vehicle": {}}]}', "only vehicle positions or alerts"),
        (b'{"header": {', "cut short"),
        (b"x" * 2000, "the limit is"),
    ],
)
def test_a_file_that_is_no_snapshot(tmp_path, monkeypatch, data, message):
    monkeypatch.setattr(snapshot, "MAX_SNAPSHOT_BYTES", 1000)
    (tmp_path / "live").write_bytes(data)
    with pytest.raises(rs.InputError, match=message):
        rs.read_realtime(write_feed(tmp_path / "feed", TRIPS), tmp_path / "live", "red")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_json_as_windows_saves_it(tmp_path, encoding):
    stops = [{"StopSequence": 20, "Arrival": {"Delay": 60, "Time": None}}]
    entity = {"Id": "1", "TripUpdate": {"Trip": {"TripId": " one"}, "StopTimeUpdate": stops}}
    text = json.dumps({"Header": {"Timestamp": NOW}, "Entity": [entity]})
    (tmp_path / "live").write_text(text, encoding)
    live = rs.read_realtime(write_feed(tmp_path / "feed", TRIPS), tmp_path / "live", "red")
    assert delays(live) == [None, 1, 1, 0, 0]


def test_a_damaged_snapshot_is_read_or_refused_in_words(tmp_path):
    feed = write_feed(tmp_path / "feed", TRIPS)
    path = write_snapshot(tmp_path / "live.pb", NOW, update("one", late(20, 60)), update("two"))
    whole, chance, refused = path.read_bytes(), random.Random(0), 0
    for _ in range(25):
        data = bytearray(whole)
        data[chance.randrange(len(data))] ^= 0xFF
        path.write_bytes(data)
        try:
            assert rs.read_realtime(feed, path, "red").problem.timetable.trains == ("one", "two")
        except rs.InputError:
            refused += 1
    assert refused


@pytest.mark.parametrize(
    ("feed", "name"),
    [
        ("gtfs/caltrain_2023.zip", "caltrain.pb"),
        ("gtfs/caltrain_2023.zip", "caltrain.json"),
        ("realtime/link_2023.zip", "link.json"),
    ],
)
def test_real_snapshots_give_the_expected_delays(sources, expected, feed, name):
    want = pd.read_csv(expected / "realtime" / f"{name.split('.')[0]}.csv", dtype=str)
    routes = want["route_id"].unique()
    live = rs.read_realtime(sources / feed, sources / "realtime" / name, routes, screen=False)
    ours = ["train", "sequence", "station", "seconds", "delay", "basis", "past"]
    theirs = ["trip_id", "stop_sequence", "station", "delay_s", "delay_min", "basis", "past"]
    # The expected table leaves out the trip that is marked DUPLICATED.
    stops = live.stops[~live.stops["train"].str.endswith("_2047")]
    found = stops[ours].astype("string").fillna("").to_numpy().tolist()
    assert sorted(found) == sorted(want[theirs].fillna("").to_numpy().tolist())
    assert {str(live.date)} == set(want["service_date"])


def test_a_real_snapshot_with_duplicates_and_a_stale_update(sources):
    folder = sources / "realtime"
    live = rs.read_realtime(folder / "link_2023.zip", folder / "link.json", "100479")
    assert noted(live, "30 min early", "2060")
    # It is marked DUPLICATED, twice, but has neither an id nor a start of its own.
    assert delays(live, "LLR_2023-03-18_Weekday_100479_2047")[-1] == 0
    assert rs.solve(live.problem).status == "optimal"


def test_a_duplicated_trip_runs_as_a_train_of_its_own(read):
    copy = {"trip_id": "extra", "start_date": "20240515", "start_time": "08:15:00"}
    trip = {"trip_id": "two", "schedule_relationship": "DUPLICATED"}
    again = update({"trip_id": "extra", "schedule_relationship": "ADDED"})
    live = read(update(trip, late(20, 180), trip_properties=copy), again)
    table = live.problem.timetable
    assert list(table.arrival[table.events("extra")]) == [495, 505, 515, 525, 535]
    assert (delays(live, "extra"), delays(live, "two")) == ([None, 3, 3, 3, 3], [])
    assert noted(live, "Added", "extra")
    assert not noted(live, "set aside")
