"""The solvers that prove: ``exact``, and the paper's integer program as ``ilp`` and ``cbc``."""

from __future__ import annotations

from railsched import clock
from railsched.errors import option
from railsched.model.problem import Problem
from railsched.model.schedule import Schedule
from railsched.search.answer import Outcome
from railsched.search.exact.search import solve_problem
from railsched.solvers.feasibility import infeasible
from railsched.solvers.result import Listener, Progress, Result

DEFAULT_TIME_LIMIT = 120.0


def solve_exact(
    problem: Problem, *, time_limit: float | None = None, progress: Listener | None = None
) -> Result:
    """Find the least weighted delay and prove it, or return the best plan and bound in the time.

    Without a `time_limit` the search gives up its proof after `DEFAULT_TIME_LIMIT` seconds.
    `progress` is called whenever the plan or the bound improves. Ctrl-C keeps the best plan.
    """
    seconds, began = DEFAULT_TIME_LIMIT if time_limit is None else time_limit, clock.now()

    def watch(news: Outcome) -> None:
        if progress is not None and news.bound is not None:
            objective = None if news.times is None else news.cost / problem.dmax
            progress(Progress(clock.now() - began, objective, news.bound / problem.dmax))

    deadline = began + seconds
    return _as_result(problem, solve_problem(problem, deadline, watch), seconds, deadline)


def solve_ilp(problem: Problem, *, time_limit: float | None = None) -> Result:
    """Solve the big-M model (Eqs. 1-9) on HiGHS."""
    return _textbook(problem, "highs", time_limit)


def solve_cbc(problem: Problem, *, time_limit: float | None = None) -> Result:
    """Solve the big-M model (Eqs. 1-9) on CBC."""
    return _textbook(problem, "cbc", time_limit)


def _textbook(problem: Problem, program: str, time_limit: float | None) -> Result:
    from railsched.search.textbook import solve_with

    deadline = clock.after(time_limit)
    return _as_result(problem, solve_with(problem, program, deadline), time_limit, deadline)


def _as_result(problem: Problem, found: Outcome, seconds: float | None, deadline: float) -> Result:
    if found.bound is None:
        return infeasible(problem, clock.left(deadline))
    schedule = None if found.times is None else Schedule(problem, found.times)
    message = ""
    if found.status != "optimal":
        limit = "" if seconds is None else f" within its time limit of {seconds:g} s"
        limit = " before it was interrupted" if "interrupted" in found.details else limit
        limit = " in the memory that it has" if "out_of_memory" in found.details else limit
        message = (
            f"the search could not find {'a plan' if schedule is None else 'a proof'}{limit}; no "
            f"plan has a {'weighted' if problem.weights else 'total'} delay below "
            f"{found.bound:,.10g} min"
        )
        if schedule is None:
            wider = "" if problem.unlimited else f" or a larger {option('dmax')}"
            message += f"; try more time{wider}"
    bound = found.bound / problem.dmax
    return Result(problem, found.status, schedule, bound, message=message, details=found.details)
