"""The paper's integer program as it stands, written by PuLP and solved by HiGHS or CBC."""

from __future__ import annotations

import contextlib
import math
import re
import shutil
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import highspy
import numpy as np
import pulp

from railsched import clock
from railsched.encoders.ilp import build_ilp
from railsched.model.constraints import Constraints
from railsched.model.problem import MAX_MINUTES, Problem
from railsched.search.answer import Answer, Outcome
from railsched.search.horizon import best_of_all
from railsched.search.precedence import left_shift
from railsched.storage.atomic import naming

# Seconds past the time limit after which a program that has not stopped is left behind.
_PATIENCE = 0.5
# Building a model and writing it out cannot be cut short, and go at about this pace.
_ROWS_PER_SECOND = 40_000


@dataclass
class Run:
    """What a program has found: values by name, and a bound without the objective's constant."""

    values: dict[str, float] = field(default_factory=dict)
    bound: float = -math.inf
    optimal: bool = False
    interrupted: bool = False


def _highs(path: Path, gap: float, deadline: float) -> Run:
    highs, run = highspy.Highs(), Run()
    highs.silent()
    highs.readModel(str(path))
    names, left = highs.getLp().col_names_, clock.left(deadline)
    for option, value in (("mip_rel_gap", 0.0), ("mip_abs_gap", gap), ("time_limit", left)):
        highs.setOptionValue(option, value)

    def check(event: Any) -> None:
        run.bound = event.data_out.mip_dual_bound
        event.interrupt(run.interrupted)

    def keep(values: Any) -> None:
        run.values = dict(zip(names, values, strict=True))

    highs.cbMipInterrupt += check
    highs.cbMipImprovingSolution += lambda event: keep(event.data_out.mip_solution)
    pool = ThreadPoolExecutor(1)
    try:
        ended = wait([pool.submit(highs.run)], None if left == math.inf else left + _PATIENCE).done
    except KeyboardInterrupt:
        run.interrupted, ended = True, set()
    pool.shutdown(wait=False)
    if ended:
        status, info = highs.getModelStatus(), highs.getInfo()
        run.optimal = status == highspy.HighsModelStatus.kOptimal
        run.bound = math.inf if status == status.kInfeasible else info.mip_dual_bound
        if info.primal_solution_status == highspy.kSolutionStatusFeasible:
            keep(highs.getSolution().col_value)
    return run


def _cbc(path: Path, gap: float, deadline: float) -> Run:
    # PuLP ships a CBC; only the class that wraps it is deprecated.
    program = shutil.which(pulp.PULP_CBC_CMD.pulp_cbc_path) or "cbc"
    log, solution, run = path.with_suffix(".log"), path.with_suffix(".sol"), Run()
    left = min(max(clock.left(deadline), 0.001), 1e6)
    options = f"-sec {left} -timeMode elapsed -ratio 0 -allow {gap} -solve -printingOptions all"
    command = [program, str(path), *options.split(), "-solution", str(solution)]
    with (
        log.open("w") as out,
        subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=out) as cbc,
    ):
        try:
            with contextlib.suppress(subprocess.TimeoutExpired):
                cbc.wait(left + _PATIENCE)
        except KeyboardInterrupt:
            # Ctrl-C reaches CBC too, which then writes its best plan.
            run.interrupted = True
            with contextlib.suppress(subprocess.TimeoutExpired):
                cbc.wait(_PATIENCE)
        finally:
            cbc.kill()
    if cbc.returncode or not solution.exists():
        return run
    verdict, _, table = solution.read_text().partition("\n")
    run.values = {name: float(value) for name, value in re.findall(r" (t\d+) +(\S+)", table)}
    run.optimal = verdict.startswith("Optimal")
    if found := re.search(r"^Lower bound:\s+(\S+)", log.read_text(), re.MULTILINE):
        run.bound = float(found[1])
    # CBC also says "infeasible" when its time runs out during preprocessing.
    if "nfeasible" in verdict and not clock.passed(deadline) and not run.interrupted:
        run.bound = math.inf
    return run


def solve_with(problem: Problem, program: str, deadline: float) -> Outcome:
    """Solve a problem's big-M model on ``"highs"`` or ``"cbc"``: one model if it has a ``dmax``."""
    engine = partial(solve_textbook, program=program)
    return best_of_all(problem, engine, Answer(deadline=deadline), whole=MAX_MINUTES)


def solve_textbook(
    rules: Constraints, time_limit: float | None = None, program: str = "highs", **_: object
) -> Outcome:
    """Solve the big-M model of any `Constraints`, as it stands: with no plan to start from."""
    answer = Answer(float(rules.cost(rules.earliest)), clock.after(time_limit))
    if rules.feasible(rules.earliest):
        answer.offer(rules.earliest, answer.bound)
    if answer.left * _ROWS_PER_SECOND < len(rules) + len(rules.arcs):
        return answer.outcome({})
    ilp, unit = build_ilp(rules), rules.whole_weights()[1]
    with naming("the temporary folder"), tempfile.TemporaryDirectory() as folder:
        ilp.model.writeMPS(path := Path(folder, "model.mps"))
        # Every cost is a multiple of the unit, so a smaller gap is a proof.
        run = {"highs": _highs, "cbc": _cbc}[program](path, 0.99 * unit, answer.deadline)
    times = np.array([round(run.values.get(t.name, t.lowBound)) for t in ilp.times], np.int64)
    # A run that was stopped early may hand back a fractional point as if it were a solution.
    if rules.feasible(times):
        answer.offer(times := left_shift(rules, times), float(rules.cost(times)))
    lowest = np.ceil((run.bound + ilp.model.objective.constant) / unit - 1e-3) / (1 / unit)
    answer.prove(answer.cost if run.optimal and answer.best is not None else float(lowest))
    return answer.outcome({"interrupted": True} if run.interrupted else {})
