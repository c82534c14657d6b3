"""The routes, levels, vehicles and headway that a feed has when the user says nothing."""

import json

import pytest

import railsched as rs
from railsched.cli import main
from railsched.model.following import levels_matter
from tests.io.feeds import DAY, write_feed

PLATFORMS = "stop_id,stop_name,parent_station\n" + "".join(
    f"{s},{s},\n{s}1,{s},{s}\n{s}2,{s},{s}\n" for s in "ABCDEMN"
)
LINKS = "from_trip_id,to_trip_id,transfer_type\n"
EVERY = "trip_id,start_time,end_time,headway_secs,exact_times\n"


@pytest.fixture
def read(tmp_path):
    def read(trips, routes="red", links="", every="", **options):
        tables = {"stops": PLATFORMS, "transfers": LINKS + links, "frequencies": EVERY + every}
        return rs.read_gtfs(write_feed(tmp_path / "feed", trips, **tables), routes, DAY, **options)

    return read


def total(table, **delays):
    return rs.solve(rs.Problem(table, delays=delays)).total_delay


SHARED = {"p": "A 7:00 B 7:05 C 7:10", "q,blue": "A 7:05 B 7:10 C 7:15"}


def test_a_route_on_the_same_track_comes_along(read):
    assert total(read(SHARED), p=4) == 15
    assert total(read(SHARED, alone=True), p=4) == 12


@pytest.mark.parametrize(
    ("others", "trains"),
    [
        ({"q,blue": "A 7:02 C 7:09"}, "pq"),
        ({"q,blue": "C 7:02 B 7:09"}, "pq"),
        ({"q,blue": "B 7:02 C 7:09 D 7:12 E 7:15", "r,tram": "D 9:00 E 9:05"}, "pqr"),
        ({"q,blue,v": "C 7:20 E 7:30"}, "pq"),
        ({"q,blue,v": "D 7:20 E 7:30"}, "p"),
        ({"q,blue": "C 7:02 D 7:09"}, "p"),
        ({"q,blue": "D 7:02 A 7:09", "r,blue": "D 8:02 C 8:09"}, "p"),
        ({"q,blue": "D 7:02 E 6:09"}, "p"),
        ({"q,bus": "A 7:02 B 7:09"}, "p"),
    ],
)
def test_which_routes_are_one_railway(read, others, trains):
    assert "".join(sorted(read({"p,,v": SHARED["p"]} | others).trains)) == trains


def test_a_route_that_a_link_leads_to_comes_along(read):
    trips = {"p": "A 7:00 B 7:10", "q,blue": "B 7:12 C 7:20"}
    assert total(read(trips, links="p,q,4\n"), p=3) == 12


@pytest.mark.parametrize(
    ("calls", "expected"),
    [
        ("A2 7:05 N 7:10 B2 7:15", 12),
        ("A1 7:05 N 7:10 B1 7:15", 15),
        ("A2 7:05 M2 7:10 B2 7:15", 15),
        ("A 7:05 N 7:10 B 7:15", 15),
    ],
)
def test_lines_on_different_levels_never_wait_for_each_other(read, calls, expected):
    trips = {"p": "A1 7:00 M1 7:05 B1 7:10", "q,blue": calls}
    assert total(read(trips, None, all_rail=True), p=4) == expected
    assert total(read(trips), p=4) == expected


def test_levels_hold_in_a_piece_and_for_vehicles(read):
    trips = {"p": "A1 7:00 M 7:05 B1 7:10", "q,blue": "A2 7:05 N 7:10 B2 7:15"}
    trips["r,blue"] = "B2 7:16 N 7:20"
    table = read(trips, None, all_rail=True)
    assert levels_matter(table)
    assert set(table.vehicle) == {""}
    assert total(read(trips, None, all_rail=True, stations=["A", "B"]), p=4) == 8
    piece = rs.cut(rs.Problem(table, delays={"p": 4}), stations=["A", "B"])
    assert rs.solve(piece).total_delay == 8


def test_levels_at_a_mere_crossing_change_nothing(read):
    table = read({"p": "A 7:00 B1 7:05 C 7:10", "q,blue": "D 7:00 B2 7:05 E 7:10"}, ["red", "blue"])
    assert table.levels == {("B", "blue", "red")}
    assert not levels_matter(table)


JOIN = {"a,,1": "A 8:00 C 8:20", "b,,2": "B 8:05 C 8:24", "c,,3": "C 8:30 D 8:40"}


@pytest.mark.parametrize("kind", [4, 5])
def test_trains_join_and_split(read, kind):
    joined = read(JOIN, links=f"a,c,{kind}\nb,c,{kind}\n")
    assert (total(joined, a=12), total(joined, b=12)) == (36, 44)
    assert (
        rs.solve(rs.cut(rs.Problem(joined, delays={"a": 12}), trains=["a", "c"])).total_delay == 36
    )
    assert rs.Problem(joined).notes == ()
    split = read(JOIN | {"d,,4": "C 8:32 E 8:40"}, links=f"a,c,{kind}\na,d,{kind}\n")
    assert (total(split, a=12), total(split, c=12)) == (44, 24)


def test_a_link_overrides_a_block(read):
    trips = JOIN | {"d,,1": "C 8:25 E 8:35", "e,,1": "E 8:39 M 8:50", "z,,3": "N 8:10 C 8:26"}
    table = read(trips, links="a,c,5\n")
    assert (total(table, a=12), total(table, z=9), total(table, d=1)) == (36, 18, 4)


def test_a_link_to_the_next_day_of_service(read):
    trips = {"late": "A 23:40 B 24:10", "early": "B 0:15 C 0:30"}
    assert total(read(trips, links="late,early,4\n", window="23:00-01:00"), late=3) == 10
    assert total(read(trips, links="late,early,4\n"), late=3) == 6


def test_linked_trips_that_overlap_pass_no_delay(read):
    table = read(JOIN | {"b,,2": "B 8:05 C 8:34"}, links="a,c,5\nb,c,5\n")
    assert (total(table, a=12), total(table, b=12)) == (36, 24)
    assert "overlap" in rs.Problem(table).notes[0]


def test_a_trip_without_a_vehicle_takes_one_that_is_waiting(read):
    trips = {"p": "A 7:00 B 7:10", "q": "B 7:16 A 7:26"}
    assert total(read(trips), p=8) == 28
    assert total(read(trips, vehicles="named"), p=8) == 16
    with pytest.raises(rs.InputError, match="vehicles is 'inferred' or 'named', not 'all'"):
        read(trips, vehicles="all")


@pytest.mark.parametrize(
    ("leaves", "brought_by"),
    [("7:13", None), ("7:14", "p"), ("7:40", "p"), ("8:10", "p"), ("8:11", "o"), ("8:21", None)],
)
def test_it_is_the_one_that_has_waited_longest_from_4_to_60_minutes(read, leaves, brought_by):
    trips = {"p": "A 7:00 B 7:10", "o": "A 7:10 B 7:20", "named,,v": "A 6:55 B 7:05"}
    table = read(trips | {"q": f"B {leaves} A 9:00"})
    assert table.vehicle[table.events("q")[0]] == (f"trip {brought_by}" if brought_by else "")


def test_a_window_changes_no_vehicle(read):
    trips = {"p": "A 7:00 B 7:10", "o": "A 7:10 B 7:20", "q": "B 7:30 A 7:40"}
    assert total(read(trips, window="07:15-08:00"), o=20) == 40


@pytest.mark.parametrize(
    ("period", "headway"), [("8:00:00,120", 1), ("7:56:00,120", 2), ("9:00:00,150", 2)]
)
def test_the_headway_fits_the_whole_line(read, period, headway):
    trips, every = {"p": "A 7:00 B 7:05"}, f"p,7:00:00,{period},1\n"
    problem = rs.Problem(read(trips, every=every))
    assert problem.headway == rs.Problem(read(trips, every=every, window="7:00-7:20")).headway
    assert problem.headway == rs.Problem(problem.timetable.select([0, 1])).headway == headway
    if headway == 1:
        assert total(problem.timetable, **{"p@07:10": 5}) == 10


def test_one_line_says_what_was_assumed(tmp_path, capsys):
    feed = write_feed(tmp_path / "feed", SHARED | {"back": "C 7:16 A 7:30"})

    def output(*flags):
        assert main(["solve", str(feed), "--route", "red", "--date", DAY, *flags]) == 0
        out, err = capsys.readouterr()
        assert not err
        return out

    (line,) = (line for line in output().splitlines() if line.startswith("Assumed"))
    assert line == json.loads(output("--json"))["assumed"]
    assert line == (
        "Assumed: one railway with route blue (B) (not with --alone); vehicles inferred for 1 of 3 "
        "trains (not with --vehicles named); headway 2 min."
    )
    plain = output("--alone", "--vehicles", "named", "--headway", "3")
    assert "Assumed: no other route on the track; no turnarounds; headway 3 min." in plain
    assert "on double track" in next(line for line in plain.splitlines() if "optimal" in line)
    assert "on double track" not in output("--single-track", "A", "C")
    shown = repr(rs.solve(rs.Problem(rs.read_gtfs(feed, "red", DAY))))
    assert "(not with alone=True)" in shown
