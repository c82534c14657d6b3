import pytest

import railsched as rs
from tests.support import timetable


def shuttle(start, stations):
    return [(station, start + 10 * k) for k, station in enumerate(stations)]


TRIPS = {
    "out": shuttle(0, "ABC"),
    "back": shuttle(25, "CBA"),
    "again": shuttle(50, "ABC"),
    "other out": shuttle(15, "ABC"),
    "other back": shuttle(40, "CBA"),
}
VEHICLES = {name: "w" if name.startswith("other") else "v" for name in TRIPS}
LATE = rs.Problem(timetable(TRIPS, VEHICLES), delays={"out": 25})


def test_the_trip_back_begins_where_the_train_ends():
    turned = LATE.short_turn("out", "B")
    plan = rs.solve(turned).schedule.to_frame().set_index(["train", "station"])["delay"]
    assert plan["out"].to_dict() == {"A": 25, "B": 25}
    assert plan["back"].to_dict() == {"B": 4, "A": 4}
    orders = rs.solve(turned).schedule.orders()["text"]
    assert orders[0] == "turn out back at B, and start back at B"


def test_at_the_first_stop_both_are_cancelled_and_the_vehicle_stays_late():
    turned = LATE.with_delays({"out": 57}).short_turn("out", "A")
    assert turned.timetable.trains == ("again", "other out", "other back")
    assert dict(turned.delays) == {"again": 7}
    assert rs.solve(turned).schedule.orders()["text"].tolist() == ["cancel out and back"]


def test_a_linked_vehicle_goes_on_past_cancelled_trips():
    trips = {"first": shuttle(-30, "CBA"), **TRIPS}
    table = timetable(trips)
    table.links = (("back", "again"), ("first", "out"), ("out", "back"))
    turned = rs.Problem(table, delays={"first": 60}).short_turn("out", "A")
    assert turned.timetable.links == (("first", "again"),)


def test_options_price_the_dropped_stops_apart():
    table = rs.options(LATE, turn_at=["A", "B"]).set_index("option")
    turn = table.loc["turn out at B"]
    # The next trains come 15 minutes after each of the two calls at C.
    assert turn[["dropped_stops", "dropped_minutes"]].tolist() == [2, 30]
    assert turn["cost"] == turn["total_delay"] + 30 == turn["result"].total_delay + 30
    assert table["cost"].is_monotonic_increasing
    assert table.loc["hold", "total_delay"] == rs.solve(LATE).total_delay


@pytest.mark.parametrize(
    ("problem", "train", "station", "words"),
    [
        (LATE, "out", "C", "ends at C anyway"),
        (LATE, "again", "B", "no next trip"),
        (LATE.replace(now=36), "out", "B", "has left B"),
        (
            rs.Problem(timetable(TRIPS | {"back": shuttle(25, "CA")}, VEHICLES)),
            "out",
            "B",
            "does not call there",
        ),
    ],
)
def test_a_turn_that_cannot_be_made_gets_a_sentence(problem, train, station, words):
    with pytest.raises(rs.InputError, match=words):
        problem.short_turn(train, station)
