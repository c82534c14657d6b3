"""What Aer says a circuit's shots should be, and a test of whether some shots are that."""

import numpy as np
from qiskit_aer import AerSimulator
from scipy import stats

import railsched as rs
from railsched.encoders.circuits import qaoa_circuit
from railsched.samplers.gates.aer import noise_model


def bound(instance, layers=1, mixer="x"):
    """A Baltimore model, and its circuit at angles that leave it far from uniform."""
    bqm = rs.encode(rs.baltimore(*instance)).bqm
    angles = [0.35, 0.2][:layers] + ([0.4, 0.5] if mixer == "xy" else [-0.1, -0.17])[:layers]
    return bqm, qaoa_circuit(bqm, layers, mixer).assign_parameters(angles)


def all_bits(n):
    return (np.arange(2**n)[:, None] >> np.arange(n) & 1).astype(np.int8)


def aer_law(circuit, noise):
    """The probability of every outcome: from the density matrix, or without noise the state."""
    bare = circuit.remove_final_measurements(inplace=False)
    bare.save_probabilities()
    method = "density_matrix" if noise else "statevector"
    job = AerSimulator(method=method, noise_model=noise_model(noise)).run(bare, shots=1)
    return misread(job.result().data()["probabilities"], [noise.readout] * circuit.num_qubits)


def misread(law, flips):
    for qubit, flip in enumerate(flips):
        law = (1 - flip) * law + flip * law[np.arange(len(law)) ^ 1 << qubit]
    return law


def p_value(bits, law):
    """Pearson's test, with the rare outcomes pooled."""
    seen = np.bincount(bits @ (1 << np.arange(bits.shape[1])), minlength=len(law))
    due = law * len(bits)
    rare = due < 5
    seen, due = np.append(seen[~rare], seen[rare].sum()), np.append(due[~rare], due[rare].sum())
    return stats.chi2.sf(((seen - due) ** 2 / np.maximum(due, 1e-9)).sum(), len(due) - 1)
