import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import railsched as rs
from railsched.analysis.spectrum import levels
from tests.support import problems


@settings(max_examples=25)
@given(problems(max_events=4, max_dmax=2), st.sampled_from(["one-hot", "domain-wall"]))
def test_levels_give_the_spectrum_at_any_penalties(problem, encoding):
    groups = levels(rs.encode(problem, 1, 1, encoding))
    table = rs.spectrum(rs.encode(problem, 2.75, 0.5, encoding))
    energy = groups["objective"] + 2.75 * groups["per_sum"] + 0.5 * groups["per_pair"]
    assert np.allclose(np.sort(np.repeat(energy, groups["count"])), table["energy"])
    assert groups["count"][groups["feasible"]].sum() == table["feasible"].sum()
    assert np.allclose(table["energy"][groups["state"]], energy)


@pytest.mark.parametrize(("name", "split"), [("overlapping", False), ("split", True)])
def test_the_papers_penalties_earn_their_names(name, split):
    table = rs.spectrum(rs.encode(rs.baltimore(2, 2, True), **rs.PENALTIES[name]))
    feasible = table["feasible"]
    assert feasible.iloc[0]
    assert (table["energy"][~feasible].min() > table["energy"][feasible].max()) == split


def test_levels_take_weights_too_fine_for_machine_integers():
    problem = rs.baltimore(2, 2, True).replace(weights={"1": 987.654321})
    groups, table = levels(rs.encode(problem, 1, 1)), rs.spectrum(rs.encode(problem, 4, 2))
    energy = groups["objective"] + 4 * groups["per_sum"] + 2 * groups["per_pair"]
    assert np.allclose(table["energy"][groups["state"]], energy)
    assert (groups["count"].sum(), groups["count"][groups["feasible"]].sum()) == (2**18, 7)
