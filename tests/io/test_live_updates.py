"""Live updates as agencies really send them give the plan that a tidy snapshot gives."""

import json

import pytest
from google.protobuf.json_format import ParseDict
from google.transit.gtfs_realtime_pb2 import FeedMessage

import railsched as rs
from tests.io.feeds import STOPS, late, posix, update, write_feed, write_snapshot

# If the first is 4 min late at three stops, the second is held 1 at each: 15 in all.
PAIR = {"one": "A 8:00 B 8:10 C 8:20", "two": "A 8:05 B 8:15 C 8:25"}
FOUR_LATE = late(10, 240, "departure")
EVERY = "trip_id,start_time,end_time,headway_secs,exact_times\n"


@pytest.fixture
def read(tmp_path):
    def read(*updates, trips=PAIR, at="07:55", day="2024-05-15", tables=(), **options):
        feed = write_feed(tmp_path / "feed", trips, **dict(tables))
        path = write_snapshot(tmp_path / "live.pb", posix(at, day), *updates)
        return rs.read_realtime(feed, path, "red", **options).problem

    return read


def total(problem):
    result = rs.solve(problem)
    assert result.status == "optimal"
    return result.total_delay


def calls(text, day="2024-05-15"):
    """Turn "A 08:04 B 08:14" into updates of stops, with times."""
    words = text.split()
    return [
        {"stop_id": stop, "arrival": {"time": posix(time, day)}}
        for stop, time in zip(words[::2], words[1::2], strict=True)
    ]


def trip(name, kind="SCHEDULED", **fields):
    return {"trip_id": name, "schedule_relationship": kind, **fields}


def planned(problem, train):
    table = problem.timetable
    return " ".join(
        f"{table.station[k]} {table.clock(table.arrival[k])}" for k in table.events(train)
    )


def notes(problem):
    return " ".join(problem.timetable.notes)


@pytest.mark.parametrize("kind", ["ADDED", "NEW", "UNSCHEDULED", "DUPLICATED", "REPLACEMENT"])
@pytest.mark.parametrize("route", [{"route_id": "red"}, {}])
def test_an_added_trip_is_planned_as_if_the_feed_had_it(read, kind, route):
    extra = update(trip("x", kind, **route), *calls("A 08:05 B 08:15 C 08:25"))
    problem = read(update("one", FOUR_LATE), extra, trips={"one": PAIR["one"]})
    assert (problem.timetable.trains, total(problem)) == (("one", "x"), 15)
    assert "Added by the snapshot: x." in notes(problem)


def test_a_snapshot_may_add_most_of_the_trains(read):
    starts = {f"x{k}": f"A 09:{k}0 B 09:{k}5" for k in range(5)}
    problem = read(*(update(trip(name, "ADDED"), *calls(way)) for name, way in starts.items()))
    assert len(problem.timetable.trains) == 7


def test_an_added_trip_may_say_how_late_it_is(read):
    stops = calls("A 09:03 B 09:13 C 09:23")
    stops[0]["arrival"]["delay"] = 180
    stops[1]["arrival"]["scheduled_time"] = posix("09:10")
    problem = read(update(trip("x", "NEW"), *stops))
    assert (planned(problem, "x"), total(problem)) == ("A 09:00 B 09:10 C 09:20", 9)


def test_an_added_trip_of_another_line_stays_out(read):
    others = [
        update(trip("x", "ADDED", route_id="bus"), *calls("A 08:05 B 08:15")),
        update(trip("y", "ADDED"), *calls("D 08:05 E 08:15")),
    ]
    assert read(update("one", FOUR_LATE), *others).timetable.trains == ("one", "two")


@pytest.mark.parametrize("kind", ["ADDED", "DUPLICATED"])
def test_a_copy_needs_no_id_of_its_own(read, kind):
    problem = read(update(trip("one", kind, start_time="09:00:00"), FOUR_LATE))
    assert (planned(problem, "one@09:00"), total(problem)) == ("A 09:00 B 09:10 C 09:20", 12)
    assert planned(problem, "one") == "A 08:00 B 08:10 C 08:20"


def test_a_replacement_is_late_against_the_trip_that_it_replaces(read):
    problem = read(update(trip("one", "REPLACEMENT"), *calls("A 08:04 B 08:14 C 08:24")))
    assert (total(problem), notes(problem).count("Rerouted")) == (15, 0)
    assert total(read(update(trip("one", "REPLACEMENT"), FOUR_LATE))) == 15


@pytest.mark.parametrize(
    ("at", "way", "plan", "minutes"),
    [
        ("07:55", "A 08:00 B 08:12", "A 08:00 B 08:10", 2),
        ("07:55", "B 08:12 C 08:22", "B 08:10 C 08:20", 4),
        ("08:06", "B 08:12 C 08:22 D 08:32", "A 08:00 B 08:10 C 08:20 D 08:30", 6),
        ("07:55", "A 08:00 E 08:15 C 08:30", "A 08:00 E 08:10 C 08:20", 15),
    ],
)
@pytest.mark.parametrize(
    "named", [trip("one", "REPLACEMENT"), {"modified_trip": {"affected_trip_id": "one"}}]
)
def test_a_replacement_makes_the_calls_that_it_lists(read, named, at, way, plan, minutes):
    problem = read(update(named, *calls(way)), at=at, trips={"one": PAIR["one"]})
    assert (planned(problem, "one"), total(problem)) == (plan, minutes)
    assert "Rerouted by the snapshot: one." in notes(problem)


LONG_STOP = {"one": "A 8:00 B 8:10-8:20 C 8:30 D 8:40"}


@pytest.mark.parametrize("way", ["B 08:18", "B 08:18 C 08:30 D 08:40"])
def test_a_long_stop_absorbs_a_late_arrival(read, way):
    assert total(read(update("one", *calls(way)), trips=LONG_STOP, at="08:05")) == 8


def test_a_long_stop_absorbs_no_more_than_its_slack_and_no_forecast_departure(read):
    assert total(read(update("one", late(20, 720)), trips=LONG_STOP)) == 12 + 3 + 3
    both = late(20, 480) | late(20, 480, "departure")
    assert total(read(update("one", both), trips=LONG_STOP)) == 24


RING = {"one": "A 8:00 B 8:10 C 8:20 A 8:30"}


@pytest.mark.parametrize(
    ("at", "stops", "minutes"),
    [
        ("08:25", [{"stop_id": "A", "arrival": {"delay": 300}}], 5),
        ("07:58", [{"stop_id": "A", "arrival": {"delay": 300}}], 20),
        ("08:25", [{"stop_id": "A", "departure": {"delay": 300}}], 20),
        ("07:58", calls("A 08:20 B 08:30 C 08:40 A 08:50"), 80),
        ("08:28", calls("A 08:20 A 08:50"), 80),
    ],
)
def test_the_visit_on_a_loop_is_told_by_order_and_time(read, at, stops, minutes):
    assert total(read(update("one", *stops), trips=RING, at=at)) == minutes


@pytest.mark.parametrize("platform", ["B:7", "B2", "E"])
@pytest.mark.parametrize("order", [1, -1])
def test_a_change_of_platform_is_no_skipped_stop(read, platform, order):
    old = {"stop_sequence": 20, "stop_id": "B", "schedule_relationship": "SKIPPED"}
    stops = [old, late(20, 180) | {"stop_id": platform}][::order]
    tables = {"stops": STOPS + "B2,Beech,40.0201,-75\n"}
    problem = read(update("one", *stops), trips={"one": PAIR["one"]}, tables=tables)
    assert (total(problem), problem.timetable.notes) == (6, ())


SHUTTLE = {"one,,v": "A 8:00 B 8:10 C 8:20", "back,,v": "C 8:25 B 8:35 A 8:45"}


@pytest.mark.parametrize("at", ["08:24", "08:27", "08:33", "08:40"])
def test_the_next_trip_waits_for_its_vehicle(read, at):
    comes = update("one", late(30, 600))
    assert total(read(comes, trips=SHUTTLE, at=at)) == 37
    hoped = update("back", late(10, 0, "departure"), timestamp=posix("08:15"))
    assert total(read(comes, hoped, trips=SHUTTLE, at=at)) == 37


def test_a_trip_that_was_seen_to_leave_has_left(read):
    left = update("back", late(10, 0, "departure"))
    assert total(read(update("one", late(30, 600)), left, trips=SHUTTLE, at="08:27")) == 10


def test_forecasts_tell_the_order_when_past_stops_are_dropped(read):
    one, two = update("one", *calls("B 08:25 C 08:35")), update("two", *calls("B 08:15 C 08:25"))
    assert rs.solve(read(one, two, at="08:12")).schedule.holds().empty


@pytest.mark.parametrize("at", ["08:31", "08:50"])
def test_a_stalled_train_stays_late(read, at):
    stalled = update("one", *calls("B 08:35"), timestamp=posix("08:08"))
    assert total(read(stalled, trips={"one": PAIR["one"]}, at=at)) == 50


NIGHT = {"one": "A 24:30 B 24:40 C 24:50", "two": "A 24:35 B 24:45 C 24:55"}


@pytest.mark.parametrize("stops", [[FOUR_LATE], calls("A 00:34", "2024-05-16")])
@pytest.mark.parametrize(
    "named",
    [
        trip("one", start_date="20240516", start_time="00:30:00"),
        trip("one", start_date="20240515", start_time="24:30:00"),
        trip("one", start_date="20240516"),
        {"route_id": "red", "start_date": "20240516", "start_time": "00:30:00"},
    ],
)
def test_a_trip_after_midnight_may_be_dated_by_the_calendar(read, named, stops):
    problem = read(update(named, *stops), trips=NIGHT, at="00:25", day="2024-05-16")
    assert (problem.now, total(problem), problem.reported["one", "A"]) == (1465, 15, 4)


def test_a_trip_is_found_by_the_end_of_its_id(read):
    trips = {f"WKD-00_{name}": way for name, way in PAIR.items()}
    assert total(read(update(trip("one", route_id="red"), FOUR_LATE), trips=trips)) == 15
    assert total(read(update("40_one", FOUR_LATE))) == 15
    for name, ids in (("ne", trips), ("one", {"a_one": PAIR["one"], "b_one": PAIR["two"]})):
        with pytest.raises(rs.InputError, match="fit no train"):
            read(update(name, FOUR_LATE), trips=ids)


def test_a_trip_with_an_unknown_id_is_found_by_route_and_start(read):
    named = trip("x93", route_id="red", start_date="20240515", start_time="08:00:00")
    problem = read(update(named, FOUR_LATE))
    assert total(problem) == 15
    assert "Found by route and start" in notes(problem)
    with pytest.raises(rs.InputError, match="fit no train"):
        read(update(named, FOUR_LATE), trips=PAIR | {"back": "C 8:00 A 8:20"})


@pytest.mark.parametrize("order", [1, -1])
def test_two_runs_of_an_interval_trip_stay_two(read, order):
    runs = [update(trip("one", start_time=f"08:0{k}:00"), late(30, 60 * k)) for k in (1, 4)]
    tables = {"frequencies": f"{EVERY}one,8:00:00,8:30:00,900,0\n"}
    problem = read(*runs[::order], trips={"one": PAIR["one"]}, tables=tables)
    ends = rs.Schedule(problem).to_frame().groupby("train")["arrival"].last().to_dict()
    assert ends == {"one@08:00": "08:22", "one@08:04": "08:28", "one@08:15": "08:35"}


def test_a_snapshot_of_which_little_fits_is_refused(read):
    strangers = [update(f"z{k}", FOUR_LATE) for k in range(3)]
    with pytest.raises(rs.InputError, match=r"another feed or day .* 3 of 4 updates fit no train"):
        read(update("one", late(10, 0)), *strangers)
    assert total(read(update("one", FOUR_LATE), *strangers, screen=False)) == 15
    with pytest.raises(rs.InputError, match="1 of 1 updates are more than 30 min early"):
        read(update("one", late(20, -3600)))
    with pytest.raises(rs.InputError, match="6 h old"):
        read(update("one", FOUR_LATE, timestamp=posix("07:55", "2024-05-14")))


def test_nor_is_it_saved_by_the_buses_that_fit(read):
    buses = {f"bus{k},bus": "D 8:00 E 8:10" for k in range(3)}
    fitting = [update(f"bus{k}", FOUR_LATE) for k in range(3)]
    with pytest.raises(rs.InputError, match="fit no train"):
        read(*fitting, update(trip("z", route_id="red"), FOUR_LATE), trips=PAIR | buses)


@pytest.fixture
def combine(tmp_path):
    def combine(snapshots):
        paths = [
            write_snapshot(tmp_path / f"{k}.json", posix(at), *updates)
            for k, (at, *updates) in enumerate(snapshots)
        ]
        trips = {"one": PAIR["one"], "two": "A 8:30 B 8:40"}
        return rs.read_realtime(write_feed(tmp_path / "feed", trips), paths, "red").problem

    return combine


@pytest.mark.parametrize("order", [1, -1])
def test_snapshots_combine(combine, order):
    first, second = ("07:55", update("one", FOUR_LATE)), ("07:56", update("two", late(10, 180)))
    problem = combine([first, second][::order])
    assert (problem.now, total(problem)) == (476, 12 + 6)
    newer = ("08:12", update("one", late(20, 360)))
    assert combine([first, newer][::order]).earliest[:3].tolist() == [484, 496, 506]


def test_a_newer_snapshot_may_cancel_and_restore(combine):
    added = update(trip("x", "ADDED"), *calls("A 09:00 B 09:10"))
    first = ("07:50", added, update(trip("two", "CANCELED")))
    problem = combine([first, ("07:55", update(trip("x", "CANCELED")), update("two"))])
    assert problem.timetable.trains == ("one", "two")


def test_each_snapshot_must_belong(combine):
    good = ("07:55", update("one", FOUR_LATE))
    with pytest.raises(rs.InputError, match=r"1\.json is faulty"):
        combine([good, ("07:55", update("z", FOUR_LATE))])
    with pytest.raises(rs.InputError, match=r"1\.json is more than 6 h older"):
        combine([good, ("01:00", update("one", FOUR_LATE))])


def message(scale=1, head=1):
    stop = {"stop_id": "A", "departure": {"time": posix("08:04") * scale}}
    header = {"gtfs_realtime_version": "2.0", "timestamp": posix("07:55") * head}
    return {"header": header, "entity": [{"id": "1", "trip_update": update("one", stop)}]}


PLURAL = {
    "Header": {"GtfsRealtimeVersion": "1.0", "incrementality": 0, "Timestamp": posix("07:55")},
    "Entities": [
        {
            "Id": 1,
            "TripUpdate": {
                "Trip": {"TripId": "one", "ScheduleRelationship": "Scheduled"},
                "StopTimeUpdates": [{"StopId": "A", "Departure": {"Delay": 240}}],
            },
        }
    ],
}
ONE_STOP = message() | {
    "entity": [{"trip_update": update("one") | {"stop_time_update": FOUR_LATE}}]
}


@pytest.mark.parametrize(
    "text",
    [
        json.dumps({"status": "OK", "response": message()}),
        json.dumps({"header": {"code": 200}, "data": {"feed": [message()]}}),
        json.dumps(PLURAL),
        json.dumps(ONE_STOP),
        json.dumps(message(1000)),
        json.dumps(message(1000, 1000)),
        str(ParseDict(message(), FeedMessage())),
    ],
    ids=["envelope", "envelopes", "plural", "no list", "ms", "all ms", "text form"],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_every_way_of_writing_a_snapshot_reads_alike(tmp_path, text, encoding):
    (tmp_path / "live").write_text(text, encoding)
    live = rs.read_realtime(write_feed(tmp_path / "feed", PAIR), tmp_path / "live", "red")
    assert total(live.problem) == 15


def test_forecasts_under_unknown_names_are_not_taken_for_punctuality(tmp_path):
    (tmp_path / "live").write_text(json.dumps(message()).replace("stop_time_update", "calls"))
    with pytest.raises(rs.InputError, match="fields that are not read: calls"):
        rs.read_realtime(write_feed(tmp_path / "feed", PAIR), tmp_path / "live", "red")
