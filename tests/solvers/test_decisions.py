import json
from itertools import pairwise

import dimod
import pytest

import railsched as rs
from railsched.cli import main
from tests.devices.stand_ins import IonQ, Leap, serving

LINE = rs.branch_line(16)
BEST = 628


def solve(solver="sa", problem=LINE, **options):
    return rs.solve(problem, solver, encoding="decisions", **options)


@pytest.mark.parametrize(
    ("solver", "options"),
    [
        ("sa", {}),
        ("tabu", {"reads": 5}),
        ("anneal", {}),
        ("chip", {"annealing_time": 100}),
        ("qaoa", {"noise": "aria-1-fitted"}),
        (dimod.ExactSolver(), {}),
    ],
)
def test_every_round_is_a_small_qubo_and_ends_in_a_plan(solver, options):
    result = solve(solver, bits=6, rounds=30, **options)
    assert result.status == "feasible"
    assert BEST <= result.total_delay < rs.solve(LINE, "first-ready").total_delay
    assert len(result.rounds) == 30
    assert all(0 < len(one.bqm) <= 6 and one.schedule.feasible for one in result.rounds)
    assert result.total_delay == min(one.schedule.total_delay for one in result.rounds)


def test_ten_bits_reach_the_optimum_without_the_exact_search(monkeypatch):
    monkeypatch.setattr("railsched.search.exact.search._Search", None)
    assert solve(rounds=400).total_delay == BEST


def test_one_bit_is_priced_at_what_it_costs():
    rounds = solve(rounds=40, bits=3).rounds
    moves = [(a, b) for a, b in pairwise(rounds) if sum(b.state.values()) == 1]
    gains = [
        (b.schedule.total_delay - a.schedule.total_delay, b.bqm.energy(b.state)) for a, b in moves
    ]
    assert any(change < 0 for change, _ in gains)
    assert all(change == energy for change, energy in gains if change < 0)


def test_a_day_with_a_closure_and_one_with_nothing_to_decide():
    closed = rs.Problem(rs.metro(20, 5), closures=[rs.Closure("S02", "S03", 425, 440, True)])
    assert (
        solve(problem=closed, rounds=40).total_delay <= rs.solve(closed, "first-ready").total_delay
    )
    assert solve(problem=rs.baltimore(4)).rounds == ()


def test_a_round_is_exported(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    first = solve(rounds=1).rounds[0]
    rs.write_qubo(first, "round.bqm")
    with open("round.bqm", "rb") as file:
        assert dimod.BinaryQuadraticModel.from_file(file) == first.bqm
    flags = ["baltimore:11", "--disturbed", "--encoding", "decisions", "--bits", "2"]
    assert main(["export", *flags, "--qubo", "first.bqm"]) == 0
    assert "the first round, of 2 bits" in capsys.readouterr().out
    assert main(["solve", *flags, "--solver", "sa", "--rounds", "5", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["total_delay"], found["rounds"], found["bits"]) == (36, 5, 2)


def test_a_chip_is_capped_over_all_the_rounds_and_paid_once(monkeypatch, tmp_path):
    with serving(Leap(), monkeypatch, tmp_path) as leap:
        leap.quick = True
        with pytest.raises(rs.InputError, match="no job was sent"):
            solve("dwave", bits=4, rounds=2000)
        assert leap.posts == 0
        first = solve("dwave", bits=4, rounds=3)
        assert solve("dwave", bits=4, rounds=3).total_delay == first.total_delay
        assert leap.posts == 3


def test_ionq_needs_a_budget_for_all_the_rounds(monkeypatch, tmp_path):
    with serving(IonQ(), monkeypatch, tmp_path) as ionq:
        options = {"device": "forte-1", "usd_per_circuit": 1000, "bits": 3, "rounds": 2}
        with pytest.raises(rs.InputError, match="no job was sent"):
            solve("ionq", budget=1999, **options)
        assert ionq.posts == 0
        assert len(solve("ionq", budget=2000, **options).rounds) == ionq.posts == 2


@pytest.mark.parametrize(
    ("solver", "options", "words"),
    [
        ("exact", {"encoding": "decisions"}, "need a sampler"),
        ("sa", {"encoding": "decisions", "p_sum": 4}, "no option p_sum"),
        ("sa", {"encoding": "decisions", "bits": 0}, "at least 1"),
        ("sa", {"bits": 10}, "bits is for encoding='decisions'"),
    ],
)
def test_bad_options_get_a_sentence(solver, options, words):
    with pytest.raises(rs.InputError, match=words):
        rs.solve(LINE, solver, **options)


def test_a_sampler_that_does_not_list_its_seed_is_seeded_too():
    def rounds(seed):
        result = solve(dimod.RandomSampler(), reads=2, rounds=15, seed=seed)
        return [one.schedule.total_delay for one in result.rounds]

    assert rounds(1) == rounds(1)
    problem = rs.baltimore(1, dmax=2)
    results = [rs.solve(problem, dimod.RandomSampler(), seed=1, reads=500) for _ in range(4)]
    assert all(result.details == results[0].details for result in results)
