import csv
import json
import zipfile
from pathlib import Path

import pytest

from railsched.cli import main
from tests.io.feeds import DAY, STOPS, late, posix, update, write_feed, write_snapshot

TWO = {"up,,,41": "A 8:00 B 8:10 C 8:20", "next,,,43": "A 8:05 B 8:15 C 8:25"}
PLATFORMS = STOPS + "A2,Ash,40.001,-75\nB2,Beech,40.02,-75.001\nC2,Cherry,40.04,-75\n"
TIMES = "trip_id,arrival_time,departure_time,stop_id,stop_sequence"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(line):
        return main(line.split()), *capsys.readouterr()

    return command


@pytest.fixture
def solve(run):
    """Solve a feed, and return its JSON with the plan's delays and the notes as one text."""

    def solve(trips, flags="", route="--route red", **tables):
        write_feed(Path("feed"), trips, **tables)
        code, out, err = run(f"solve feed {route} --date {DAY} --json --out plan.csv {flags}")
        assert code == 0, err
        found = json.loads(out)
        assert all(note in err for note in found["notes"])
        found["plan"] = list(csv.DictReader(Path("plan.csv").read_text().splitlines()))
        for row in found["plan"]:
            found.setdefault(row["train"], []).append(int(row["delay"]))
        return found | {"notes": "\n".join(found["notes"])}

    return solve


def test_a_plain_feed_needs_no_note(solve):
    found = solve(TWO, "--delay up=4")
    assert (found["notes"], found["next"]) == ("", [1, 1, 1])


def test_long_stops_and_layovers_absorb_delay(solve):
    assert solve({"x": "A 8:00 B 8:10-8:18 C 8:30"}, "--delay x=9")["x"] == [9, 9, 2]
    trips = {"x,,v": "A 8:00 B 8:10", "y,,v": "B 8:11-8:25 A 8:35"}
    assert solve(trips, "--delay x=9")["y"] == [0, 0]


def test_vehicles_from_transfers_join_those_from_blocks(solve):
    trips = {"x": "A 8:00 B 8:10", "y,,v": "B 8:11 C 8:20", "z,,v": "C 8:22 D 8:30"}
    for kind, delay in [(4, 6), (1, 0)]:
        transfers = f"from_trip_id,to_trip_id,transfer_type\nx,y,{kind}\nx,gone,4\n"
        assert solve(trips, "--delay x=6", transfers=transfers)["z"] == [delay, delay]


def test_trips_that_overlap_are_not_one_vehicle(solve):
    found = solve({"x,,v": "A 8:00 B 8:30", "y,,v": "D 8:10 E 8:40"}, "--delay x=6")
    assert found["y"] == [0, 0]
    assert "overlap" in found["notes"]


def test_platforms_without_a_parent_are_one_station(solve):
    trips = TWO | {"next,,,43": "A2 8:05 B2 8:15 C2 8:25"}
    found = solve(trips, "--delay up@Beech=4 --counted B2 --counted cherry", stops=PLATFORMS)
    assert (found["stations"], found["total_delay"]) == (3, 10)
    assert [row["station"] for row in found["plan"]] == ["A", "B", "C", "A2", "B2", "C2"]


def test_namesakes_far_apart_are_two_stations_that_one_name_takes(solve):
    trips = TWO | {"back": "C 9:00 F 9:10 A 9:20"}
    flags = "--delay back@Beech=3 --station Beech --station A --counted Beech"
    found = solve(trips, flags, stops=STOPS + "F,Beech,40.025,-75\n")
    assert (found["stations"], found["back"], found["total_delay"]) == (3, [3, 3], 3)


def test_a_train_is_named_by_its_number_but_an_id_wins(solve, run):
    assert solve(TWO, "--delay 43@B=2")["next"] == [0, 2, 2]
    found = solve(TWO | {"41": "D 9:00 E 9:10"}, "--delay 41=2")
    assert (found["41"], found["up"]) == ([2, 2], [0, 0, 0])
    assert "number of" in found["notes"]
    assert "next" in run(f"solve feed --route red --date {DAY} --delay nxt@B=2")[2]


def test_ways_to_take_several_routes(solve):
    trips = {"x": "A 8:00 B 8:10", "y,blue": "A 8:05 B 8:15", "z,bus": "A 9:00 B 9:10"}
    routes = "route_id,route_short_name,route_type\nred,S,2\nblue,S,2\nbus,S,3\n"
    assert solve(trips, route="--all-rail", routes=routes)["trains"] == 2
    found = solve(trips, route="--route s", routes=routes)
    assert found["trains"] == 2
    assert "mean red (S), blue (S), not bus" in found["notes"]
    found = solve(trips, routes=routes.replace("blue,S", "blue,red"))
    assert "'red' was taken to mean red (S), not blue (red)" in found["notes"]


def test_twins_and_portions_are_noted(solve):
    assert "identical" in solve(TWO | {"twin": TWO["next,,,43"]}, "--delay up=4")["notes"]
    assert "coupled" in solve(TWO | {"half": TWO["up,,,41"] + " D 8:30"}, "--delay up=4")["notes"]


def test_a_faulty_trip_matters_only_at_its_own_hours(solve, run):
    for calls in ("A 15:00 B 14:50", "A 15:00 B 15:7x"):
        found = solve(TWO | {"bad": calls}, "--window 8:00-9:00")
        assert found["trains"] == 2
        assert "skipped: bad (feed, stop_times.txt, row 9" in found["notes"]
        assert run(f"solve feed --route red --date {DAY} --window 14:00-16:00")[0] == 2


def test_a_window_takes_in_the_days_either_side(solve):
    trips = {"owl": "A 24:20 B 24:30", "lark": "A 0:23 B 0:33", "noon": "A 12:00 B 12:10"}
    for window in ("0:00-1:00", "23:30-1:00"):
        found = solve(trips, f"--delay owl=2 --window {window}")
        assert (found["trains"], found["lark"]) == (2, [1, 1])
    assert "1 train of the service of Tuesday 2024-05-14" in solve(trips)["notes"]
    assert "owl@2024-05-14" in solve(trips, "--window 0:00-25:00")


def test_stops_where_nobody_boards_and_stops_on_demand(solve):
    rows = ["8:00:00,,A,1,0,0,", "8:10:00,,B,2,1,1,", ",,,3,2,2,zone", "8:30:00,,C,4,1,0,"]
    times = f"{TIMES},pickup_type,drop_off_type,location_id\n" + "".join(f"x,{r}\n" for r in rows)
    found = solve({"x": ""}, "--delay x=5 --uncounted Beech", stop_times=times)
    assert (found["stops"], found["total_delay"]) == (3, 10)
    assert "Nobody boards or alights at 1 stop (Beech)" in found["notes"]
    assert "GTFS-Flex" in found["notes"]


def test_commas_outside_quotation_marks(solve, run):
    head = "stop_id,stop_name,stop_desc,location_type,parent_station\n"
    stops = head + "A,Ash,,0,\nB,Beech, North,,0,\nC,Cherry,old, shut,0,\n"
    found = solve(TWO, stops=stops)
    assert [row["name"] for row in found["plan"][:3]] == ["Ash", "Beech, North", "Cherry"]
    assert "more fields than its header in row 3, 4" in found["notes"]
    assert solve(TWO, stops=STOPS.replace("5\n", "5,\n"))["notes"] == ""
    write_feed(Path("feed"), TWO, stop_times=f"{TIMES}\nup,8:00:00,8:00:00,A,1,B,2\n")
    assert "row 2: there are more fields" in run(f"solve feed --route red --date {DAY}")[2]


def test_a_zip_of_zips_names_them(run):
    with zipfile.ZipFile("all.zip", "w") as archive:
        archive.writestr("2/tram.zip", "")
    assert "holds 2/tram.zip" in run("solve all.zip")[2]


def test_single_track_and_weights(solve, run):
    trips = {"x": "A 8:00 B 8:10", "y": "B 8:11 A 8:21"}
    flags = "--delay x=5 --single-track Ash Beech"
    assert solve(trips, flags)["y"] == [4, 4]
    assert "after x" in run(f"solve feed --route red --date {DAY} {flags}")[1]
    assert solve(trips, f"{flags} --dmax 20 --weight y=9 --weight x@B=0.5")["x"] == [21, 21]


def test_live_updates_and_typed_delays_plan_from_now(solve, run):
    write_snapshot(Path("live.pb"), posix("08:07"), update("up", late(20, 240)))
    live = solve(TWO, "--realtime live.pb")
    typed = solve(TWO, "--now 8:07 --delay up@B=4")
    assert (live["now"], live["up"], live["next"]) == ("08:07", [0, 4, 4], [0, 1, 1])
    assert live["plan"] == typed["plan"]
    out = run("solve feed --route red --realtime live.pb")[1]
    assert "now: 08:07" in out
    assert "Reported late, at worst: up by 4 min." in out
    assert (
        "overwrite an input" in run("solve feed --route red --realtime live.pb --qubo live.pb")[2]
    )


def test_listing_trains(run):
    write_feed(Path("feed"), TWO | {"early,blue": "E 7:00 D 7:10"})
    code, out, _ = run(f"trains feed --all-rail --date {DAY}")
    rows = [line.split() for line in out.splitlines()]
    assert (code, rows[1][0], rows[-1]) == (0, "early", ["3", "trains"])
    assert rows[2] == ["up", "41", "red", "Ash", "08:00", "Cherry", "08:20", "3"]
    out = run(f"trains feed --all-rail --date {DAY} --station Beech --window 8:12-9:00 --json")[1]
    (train,) = json.loads(out)["trains"]
    assert (train["train"], train["origin"], train["calls"]) == ("next", "Ash", "08:15")
    assert run(f"trains feed --route red --date {DAY} --window 8:00-8:01")[2] == ""
    assert run("trains baltimore:4")[1].endswith("4 trains\n")


def test_a_plan_from_after_the_last_train_says_so(solve):
    assert "nothing left to plan" in solve(TWO, "--now 09:00")["notes"]
    assert "nothing left to plan" not in solve(TWO, "--now 08:22")["notes"]


def test_a_train_outside_the_window_is_not_only_called_unknown(run):
    write_feed(Path("feed"), TWO)
    code, _, err = run(f"solve feed --route red --date {DAY} --window 08:00-08:01 --delay next=3")
    assert code == 2
    assert "left out by --window" in err


@pytest.mark.parametrize("stop", ["8:10-8:42", "8:10-8:02"])
def test_an_impossible_departure_is_moved_with_a_note(solve, stop):
    assert "moved to that time in train up" in solve({"up": f"A 8:00 B {stop} C 8:20"})["notes"]
    assert "moved" not in solve({"up": "A 8:00-7:58 B 8:10 C 8:20-8:15"})["notes"]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("red,dialy,next,\n", "no calendar has"),
        ('red,daily,x,"a\nred,daily,next,"b\n', "hide rows"),
    ],
)
def test_trips_that_a_slip_would_hide_get_a_note(run, rows, words):
    head = "route_id,service_id,trip_id,trip_headsign\nred,daily,up,\n"
    (write_feed(Path("feed"), TWO) / "trips.txt").write_text(head + rows)
    assert words in run(f"solve feed --route red --date {DAY}")[2]
