"""With no options, a plan for one route of a real feed can be run on the whole network."""

import functools
import json
import random
import zipfile
from itertools import pairwise

import pytest

import railsched as rs
from railsched.cli import main
from tests.io.network_checker import Network

# Each feed's day, and how many plans are drawn on it.
FEEDS = {
    "gtfs/baltimore_2023.zip": ("2023-12-06", 3),
    "gtfs/caltrain_2023.zip": ("2023-11-07", 4),
    "gtfs/cdmx_2018.zip": ("2019-03-13", 2),
    "gtfs/metra_2023.zip": ("2024-01-17", 5),
    "gtfs/trimet_2021.zip": ("2021-11-03", 3),
    "realtime/link_2023.zip": ("2023-06-01", 2),
}
read = functools.cache(Network)


@pytest.fixture
def faults(sources, tmp_path, capsys):
    """Solve a route from the command line, and return what the checker finds in the plan."""

    def faults(feed, route, delays, *options):
        date, plan = FEEDS[feed][0], tmp_path / "plan.csv"
        network = read(sources / feed, date)
        flags = ["--route", route, "--date", date, "--out", plan, "--json", *options]
        for (name, k), minutes in delays.items():
            place = f"@{network.trains[name].stops[k].platform}" if k else ""
            flags += ["--delay", f"{name}{place}={minutes}"]
        # The metro runs at capacity, where a plan is quick and a proof is not.
        crowded = ["--time-limit", 3] * ("cdmx" in feed)
        assert main(["solve", *map(str, [sources / feed, *flags, *crowded])]) == 0
        assert json.loads(capsys.readouterr().out)["status"] == "optimal" or crowded
        return network.faults(plan, delays, network.headway(route))

    return faults


@pytest.mark.parametrize("feed", FEEDS)
def test_drawn_delays_give_plans_that_break_no_rule(feed, sources, faults):
    date, draws = FEEDS[feed]
    trains, chance = read(sources / feed, date).trains, random.Random(feed)
    for _ in range(draws):
        route = trains[chance.choice(sorted(trains))].route
        own = sorted(name for name, train in trains.items() if train.route == route)
        delays = {
            (name, chance.choice([0, chance.randrange(len(trains[name].stops))])): (
                chance.randint(5, 60)
            )
            for name in chance.sample(own, chance.randint(1, 3))
        }
        assert faults(feed, route, delays) == [], (route, delays)


@pytest.mark.parametrize(
    ("option", "rule"), [("--alone", "order"), ("--vehicles=named", "turnaround")]
)
def test_the_checker_sees_what_the_feed_as_written_hides(faults, option, rule):
    found = faults("gtfs/caltrain_2023.zip", "L1", {("125", 0): 45}, option)
    assert any(fault.startswith(rule) for fault in found)


@pytest.mark.parametrize(
    ("feed", "recovered", "real"),
    [
        ("gtfs/baltimore_2023.zip", 199, 199),
        ("gtfs/trimet_2021.zip", 134, 270),
        ("realtime/link_2023.zip", 63, 252),
    ],
)
def test_how_many_named_vehicles_would_be_inferred(feed, recovered, real, sources, tmp_path):
    with zipfile.ZipFile(sources / feed) as archive:
        archive.extractall(tmp_path)
    (trips,) = tmp_path.rglob("trips.txt")
    trips.write_bytes(trips.read_bytes().replace(b"block_id", b"hidden", 1))
    date = FEEDS[feed][0]
    table = rs.list_trains(rs.read_gtfs(tmp_path, date=date, all_rail=True))
    vehicles = table[table["vehicle"] != ""].groupby("vehicle")["train"]
    inferred = {link for _, trains in vehicles for link in pairwise(trains)}
    named = set(read(sources / feed, date).named)
    assert (len(inferred & named), len(named)) == (recovered, real)
