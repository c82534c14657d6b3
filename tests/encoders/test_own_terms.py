import dimod
import numpy as np
import pytest

import railsched as rs
from railsched.analysis.spectrum import levels

PROBLEM = rs.baltimore(2, 2, True)


def random_term(qubo, seed, size=3.0):
    rng, term = np.random.default_rng(seed), dimod.BinaryQuadraticModel("BINARY")
    for i, j in rng.choice(len(qubo.labels), (4, 2), replace=False):
        term.add_linear(qubo.labels[i], size * rng.normal())
        term.add_quadratic(qubo.labels[i], qubo.labels[j], size * rng.normal())
    return term


@pytest.mark.parametrize("encoding", ["one-hot", "domain-wall"])
@pytest.mark.parametrize("seed", range(4))
def test_every_tool_follows_the_term(encoding, seed):
    plain = rs.encode(PROBLEM, encoding=encoding)
    term = random_term(plain, seed)
    qubo = plain.with_term("mine", term)
    assert "mine" in qubo.terms
    assert not plain.own_terms
    assert dimod.quicksum(qubo.terms.values()).is_almost_equal(qubo.bqm)
    lowest = rs.spectrum(qubo).iloc[0]
    assert lowest["feasible"]
    assert rs.ground_state(qubo).objective == pytest.approx(lowest["energy"])
    assert rs.spectrum(qubo.with_penalties(**rs.safe_penalties(qubo))).iloc[0]["feasible"]
    weak = rs.spectrum(qubo.with_penalties(0.5, 0.25))["energy"].iloc[0]
    assert min(plane.energy(0.5, 0.25) for plane in rs.envelope(qubo)) == pytest.approx(weak)
    planes = levels(qubo)[["objective", "per_sum", "per_pair"]]
    assert (planes @ [1, 0.5, 0.25]).min() == pytest.approx(weak, abs=0.02)


def test_named_penalties_stay_as_they_are():
    qubo = rs.encode(PROBLEM, 4, 2)
    assert (
        qubo.with_term("mine", random_term(qubo, 0, 50)).weights.tolist() == qubo.weights.tolist()
    )


def test_a_term_reaches_files_and_sweeps(tmp_path):
    plain = rs.encode(PROBLEM, 40, 20)
    qubos = [plain, *(plain.with_term("mine", random_term(plain, seed)) for seed in (0, 1))]
    rs.write_qubo(qubos[1], tmp_path / "model.bqm")
    with (tmp_path / "model.bqm").open("rb") as file:
        assert dimod.BinaryQuadraticModel.from_file(file) == qubos[1].bqm
    table = rs.sweep(
        lambda q: sum(q.bqm.linear.values()),
        {"q": qubos},
        store=tmp_path,
        workers=1,
        progress=False,
    )
    assert table["value"].nunique() == 3


@pytest.mark.parametrize(
    ("name", "term", "words"),
    [
        ("headway", dimod.BQM("BINARY"), "already"),
        ("mine", {"a": 1}, "a dimod"),
        ("mine", dimod.BQM({"a": 1}, {}, 0, "BINARY"), "no variable a"),
        ("mine", dimod.BQM({}, {}, np.nan, "BINARY"), "finite"),
    ],
)
def test_a_bad_term_gets_a_sentence(name, term, words):
    with pytest.raises(rs.InputError, match=words):
        rs.encode(PROBLEM).with_term(name, term)
