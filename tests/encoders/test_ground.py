import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import railsched as rs
from railsched.analysis.spectrum import levels, states
from railsched.encoders.ground import GroundProgram, envelope, ground_state
from tests.support import problems, timetable

ENCODINGS = st.sampled_from(["one-hot", "domain-wall"])
PENALTIES = st.sampled_from([0, 0.1, 0.25, 0.5, 1, 4])


@settings(max_examples=80)
@given(problems(max_events=4, max_dmax=3), ENCODINGS, PENALTIES, PENALTIES)
def test_the_ground_state_is_the_bottom_of_the_spectrum(problem, encoding, p_sum, p_pair):
    qubo = rs.encode(problem, p_sum, p_pair, encoding)
    ground = ground_state(qubo)
    (row,) = qubo.decode(ground.state[None]).itertuples()
    assert row.energy == pytest.approx(rs.spectrum(qubo)["energy"].min())
    assert ground.energy(p_sum, p_pair) == pytest.approx(row.energy)
    assert (ground.broken == ()) == row.feasible
    assert np.isnan(ground.times).any() == (encoding in ground.broken)


@settings(max_examples=40)
@given(problems(max_events=4, max_dmax=3), ENCODINGS)
def test_the_envelope_is_the_lowest_energy_and_tiles_its_box(problem, encoding):
    planes = envelope(rs.encode(problem, 4, 2, encoding), (0, 5), (0, 2))
    groups = levels(rs.encode(problem, 1, 1, encoding))[
        ["objective", "per_sum", "per_pair"]
    ].to_numpy()
    points = np.random.default_rng(1).random((2, 200)) ** 2 * [[5], [2]]
    lowest = (groups @ [np.ones(200), *points]).min(axis=0)
    assert np.min([plane.energy(*points) for plane in planes], axis=0) == pytest.approx(lowest)
    area = 0
    for plane in planes:
        x, y = plane.region.T
        assert plane.energy(x, y) == pytest.approx((groups @ [x * 0 + 1, x, y]).min(axis=0))
        area += (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2
    assert area == pytest.approx(10)


def test_a_whole_line_is_refused_with_a_pointer_to_cut():
    with pytest.raises(rs.InputError, match=r"too many.*rs\.cut"):
        ground_state(rs.encode(rs.baltimore(12, dmax=120)))


@pytest.mark.parametrize(("encoding", "dmax"), [("one-hot", 3), ("domain-wall", 4)])
def test_product_bits_are_exact_even_where_a_wrong_one_pays(encoding, dmax):
    """Two gaps share their product bits, so one wrong bit is cheaper than breaking both."""
    a, b, c = events = [(name, name.upper()) for name in "abc"]
    table = timetable({train: [(station, 0)] for train, station in events})
    choice = rs.Either([rs.After(a, b, 1), rs.After(a, c, 1)], [rs.After(b, a, 3)])
    late = rs.After(b, a, 1, name="late")
    problem = rs.Problem(table, dmax, rules=[choice, late], weights={"b": 3, "c": 2})
    qubo = rs.encode(problem, 1, 1, encoding)
    assert ("product", 0) in qubo.labels
    bits = states(np.arange(2 ** len(qubo.labels)), len(qubo.labels))
    parts = [term.energies((bits, qubo.labels)) for term in qubo.terms.values()]
    program = GroundProgram(qubo)
    for penalties in np.random.default_rng(1).random((40, len(parts) - 1)) ** 3 * 2:
        weights = np.array([1, *penalties])
        assert program.lowest(weights).parts @ weights == pytest.approx((weights @ parts).min())
