import dataclasses
import pickle

import pandas as pd
import pytest

import railsched as rs
from railsched.model.layout import lay_out
from tests.support import timetable


def test_the_paper_has_thirty_problems():
    assert len(set(rs.PAPER_PROBLEMS)) == 30


def test_a_problem_is_frozen_and_can_travel():
    calm = rs.baltimore(8, dmax=4)
    late = calm.with_delays({"1": 5})
    assert (dict(calm.delays), dict(late.delays)) == ({}, {"1": 5})
    with pytest.raises(dataclasses.FrozenInstanceError):
        late.dmax = 3
    with pytest.raises(TypeError):
        late.delays["1"] = 3
    assert pickle.loads(pickle.dumps(late)) == late != calm
    assert hash(late.with_delays({"1": 0})) == hash(calm)


def test_a_delay_from_a_station_onward():
    problem = rs.baltimore(2).with_delays({"1": 1, ("1", "mount royal"): 4})
    assert (problem.earliest - problem.timetable.arrival).tolist() == [1, 4, 4, 0, 0, 0]


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: rs.baltimore(3), "not 3"),
        (lambda: rs.baltimore(2, dmax=0), "dmax must be at least 1, not 0"),
        (lambda: rs.baltimore(2, dmax=2.5), "whole number"),
        (lambda: rs.baltimore(2, dmax=10**9), "at most 1,440"),
        (lambda: rs.baltimore(2).with_delays({"99": 1}), "no train '99'; the trains are 1, 14"),
        (lambda: rs.baltimore(2).with_delays({"1": -1}), "delay of train 1 must be at least 0"),
        (lambda: rs.baltimore(2).with_delays({"1": float("nan")}), "whole number"),
        (lambda: rs.baltimore(4).with_delays({("1", "PS"): 1}), "train 1 does not stop at 'PS'"),
        (lambda: rs.baltimore(2).with_extra({("1", "PS"): 1}), "after its first stop"),
        (lambda: rs.baltimore(2).replace(zone=("MR", "MR")), "two different"),
        (lambda: rs.baltimore(2).replace(counted=["XX"]), "no station 'XX'"),
        (lambda: rs.Schedule(rs.baltimore(1), [1]), "needs 2 times"),
        (lambda: rs.encode(rs.baltimore(1), p_sum=-1), "p_sum must be"),
        (lambda: rs.encode(rs.baltimore(1), encoding="binary"), "choose from one-hot"),
        (lambda: rs.encode(rs.Problem(rs.metro(), 1440)), "variables and the limit is"),
        (lambda: rs.spectrum(rs.encode(rs.baltimore(11))), "182 variables"),
        (lambda: rs.solve(rs.baltimore(1), "magic"), "no solver 'magic'"),
        (lambda: rs.solve(rs.baltimore(1), layers=2), "exact solver has no option layers"),
        (lambda: timetable({"7": [("MR", 522), ("CS", 511)]}), "7 reaches CS at 08:31, before"),
        (lambda: rs.Timetable(pd.DataFrame({"train": ["a"]})), "no column station, arrival"),
    ],
)
def test_bad_arguments_get_one_sentence(make, words):
    with pytest.raises(rs.InputError, match=words) as caught:
        make()
    assert "\n" not in str(caught.value)
    assert ". " not in str(caught.value)


def test_ids_stay_text_in_a_notebook():
    problem = rs.Problem(timetable({"<b>": [("<i>", 0), ("&", 1)]}), delays={"<b>": 1})
    for shown in (problem, problem.timetable, rs.Schedule(problem)):
        assert "<b>" not in shown._repr_html_()
        assert "&lt;i&gt;" in shown._repr_html_()


def test_a_printed_timetable_follows_the_line():
    assert list(rs.baltimore(4).timetable.grid()) == ["PS", "MR", "CS"]


def test_a_plan_runs_on_past_midnight():
    problem = rs.Problem(timetable({"007": [("A", 1438), ("B", 1445)]}), delays={"007": 3})
    assert rs.Schedule(problem).to_frame().iloc[1].tolist() == [
        "007",
        "B",
        "24:05",
        "24:08",
        3,
        "24:08",
        "B",
    ]


def test_stations_are_laid_along_the_line():
    table = timetable(
        {
            "short": [("D", 0), ("C", 3), ("X", 4), ("B", 5)],
            "long": [("A", 0), ("B", 2), ("C", 4), ("D", 7), ("E", 9)],
        }
    )
    assert "".join(lay_out(table)[0]) == "ABXCDE"
