"""Ocean's simulated quantum annealing, with a transverse field that is switched on."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import dimod
import numpy as np

from railsched.checks import positive_number, require, whole_number
from railsched.samplers.base import Sampler
from railsched.samplers.starts import ocean_start

require("dwave.samplers", "dwave")

from dwave.samplers import PathIntegralAnnealingSampler  # noqa: E402


class SimulatedQuantumAnnealer(Sampler):
    """Path-integral Monte Carlo at a fixed temperature, as the field fades and the problem grows.

    Left to its defaults, Ocean's ``PathIntegralAnnealingSampler`` has no transverse field and is
    plain thermal annealing. This gives it the schedule of a quantum annealer.
    """

    def sample(
        self,
        bqm: dimod.BinaryQuadraticModel,
        num_reads: int = 10,
        num_sweeps: int = 1000,
        beta: float = 8,
        seed: int | None = None,
        interrupt_function: Callable[[], bool] | None = None,
        initial_states: Any = None,
        **unknown: Any,
    ) -> dimod.SampleSet:
        """Anneal a model. `beta` is the final inverse temperature, for a largest coupler of 1.

        The reads set out from the `initial_states` in turn, if there are any. They end early
        once `interrupt_function` returns True.
        """
        self.remove_unknown_kwargs(**unknown)
        beta = positive_number(beta, "beta")
        reads = whole_number(num_reads, "reads", 1)
        s = np.linspace(0, 1, whole_number(num_sweeps, "sweeps", 1) + 1)[1:]
        # Hardware scales each model to its range in much the same way.
        fields, (_, _, couplers), _ = bqm.change_vartype("SPIN", inplace=False).to_numpy_vectors()
        scale = np.abs(couplers).max(initial=0) or np.abs(fields).max(initial=0) or 1
        shots = PathIntegralAnnealingSampler().sample(
            bqm,
            num_reads=reads,
            beta_schedule_type="custom",
            Hp_field=beta * s / scale,
            Hd_field=beta * (1 - s) ** 2,
            seed=seed,
            **ocean_start(initial_states, bqm, reads),
            interrupt_function=interrupt_function,
        )
        shots.info.clear()
        return shots
