"""Bounds that were guessed from the data give way when a fit presses on them."""

from collections.abc import Callable, Mapping

import numpy as np

from fitting._plan.planner import Plan
from fitting._solve.information import on_bound
from fitting._solve.solution import Solution

_ROUNDS = 3
_WORTH_KEEPING = 0.97  # of the loss. A smaller gain means that the parameter only slides along with another.


def solve_with_room(
    plan_with: Callable[[Mapping[str, int]], Plan], solve: Callable[[Plan], Solution]
) -> tuple[Plan, Solution, tuple[str, ...]]:
    """Solve, and solve again with wider bounds for as long as that pays. Returns the best, with a note if it widened.

    `plan_with` takes the number of times that each parameter's guessed bounds have given way.
    """
    room: dict[str, int] = {}
    plan = plan_with(room)
    solution = solve(plan)
    for _ in range(_ROUNDS):
        if solution.interrupted or not (pressed := _pressed(plan, solution)):
            break
        more = room | {name: room.get(name, 0) + 1 for name in pressed}
        wider = plan_with(more)
        if not any(_has_moved(plan, wider, name, at_top) for name, at_top in pressed.items()):
            break
        try:
            again = solve(wider)
        except KeyboardInterrupt:
            solution = solution._replace(interrupted=True)
            break
        if not _loss(again) < _WORTH_KEEPING * _loss(solution):
            solution = solution._replace(interrupted=again.interrupted)
            break
        room, plan, solution = more, wider, again
    note = f"The fit pressed on the guessed bounds of {', '.join(room)}, so they were widened."
    return plan, solution, (note,) * bool(room)


def _pressed(plan: Plan, solution: Solution) -> dict[str, bool]:
    """The guessed parameters that ended on a bound for a large transistor, and whether that is the upper one."""
    ends = zip(solution.objective.space.coordinates, solution.x, on_bound(solution.x), strict=True)
    return {v.name: x > 0.5 for (v, corner), x, held in ends if held and not corner and v.name in plan.guessed_bounds}


def _has_moved(plan: Plan, wider: Plan, name: str, at_top: bool) -> bool:
    """A recipe may cap a guess with a limit that never gives way."""
    old, new = (next((v.low, v.high) for v in each.space.variables if v.name == name) for each in (plan, wider))
    return not np.isclose(old[int(at_top)], new[int(at_top)], rtol=1e-9, atol=0)


def _loss(solution: Solution) -> float:
    """Without the prior, which is measured against the bounds."""
    objective = solution.objective
    moved = solution.x - objective.space.origin
    return objective.quadratic(solution.x, solution.blocks).loss - moved @ objective.space.prior @ moved
