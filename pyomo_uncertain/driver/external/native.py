"""A solver's own status and bound, where Pyomo's interface to it loses or misreports them.

Each function takes Pyomo's outcome and the solver object, and reads the solver's own model or log.
Pyomo keeps those in private attributes. If one is missing, the caller trusts no verdict of the run.
"""

import re
from dataclasses import replace
from typing import Any

from pyomo_uncertain.driver.external.claim import Outcome
from pyomo_uncertain.engine.search.status import Status

# By each solver's own code for a limit: the status, and what the limit is called.
_GUROBI_LIMITS = {
    6: (Status.FEASIBLE, "Cutoff"),
    7: (Status.NODE_LIMIT, "IterationLimit"),
    8: (Status.NODE_LIMIT, "NodeLimit"),
    9: (Status.TIME_LIMIT, "TimeLimit"),
    10: (Status.FEASIBLE, "SolutionLimit"),
    11: (Status.INTERRUPTED, ""),
    15: (Status.FEASIBLE, "BestObjStop or BestBdStop"),
    16: (Status.TIME_LIMIT, "WorkLimit"),
    17: (Status.FEASIBLE, "SoftMemLimit"),
}
_GUROBI_LOCAL = (18, 19)  # Locally optimal, and locally infeasible.
_CPLEX_LIMITS = {
    10: (Status.NODE_LIMIT, "iterations"),
    **dict.fromkeys((11, 107, 108), (Status.TIME_LIMIT, "timelimit")),
    **dict.fromkeys((13, 113, 114), (Status.INTERRUPTED, "")),
    **dict.fromkeys((25, 131, 132), (Status.TIME_LIMIT, "dettimelimit")),
    104: (Status.FEASIBLE, "mip_limits_solutions"),
    **dict.fromkeys((105, 106), (Status.NODE_LIMIT, "mip_limits_nodes")),
}
_CPLEX_LOCAL = 24  # The first-order conditions hold.
_CPLEX_MIP = range(101, 200)
_XPRESS_LIMITS = {
    1: (Status.TIME_LIMIT, "timelimit"),
    2: (Status.INTERRUPTED, ""),
    3: (Status.NODE_LIMIT, "maxnode"),
    4: (Status.NODE_LIMIT, "iterations"),
    6: (Status.FEASIBLE, "maxmipsol"),
    9: (Status.INTERRUPTED, ""),
    14: (Status.TIME_LIMIT, "worklimit"),
}
_XPRESS_GAP_REACHED = 5
# The values of `optimizetypeused` for a continuous convex model, and for a local search.
_XPRESS_CONVEX, _XPRESS_LOCAL = 0, 2
# The values of `xslp_solverselected` for a linear model, and for a convex quadratic one.
_XPRESS_OWN_OPTIMIZER = (-1, 2)
_CBC_LIMITS = {
    "time": Status.TIME_LIMIT,
    "node": Status.NODE_LIMIT,
    "iterations": Status.NODE_LIMIT,
}


def gurobi(outcome: Outcome, solver: Any) -> Outcome:
    """Without integer variables, Pyomo gives the incumbent as the bound, even with an SOS."""
    loader = getattr(outcome.results, "solution_loader", None)
    model = getattr(loader, "_solver_model", None) or getattr(loader, "_grb_model", None)
    if model is None and outcome.status == Status.INFEASIBLE:  # Pyomo may see that without Gurobi.
        return outcome
    model = model or solver._solver_model
    outcome = _at_limit(outcome, _GUROBI_LIMITS.get(model.Status))
    if model.IsMIP or outcome.status != Status.OPTIMAL:
        outcome = replace(outcome, bound=getattr(model, "ObjBound", None) if model.IsMIP else None)
    return replace(outcome, is_local=model.Status in _GUROBI_LOCAL)


def gurobi_file(outcome: Outcome, solver: Any) -> Outcome:
    """Pyomo's file interface to Gurobi names the limit only in its termination message."""
    message = str(outcome.results.solver.termination_message)
    limits = (limit for limit in _GUROBI_LIMITS.values() if limit[1] and limit[1] in message)
    return _at_limit(outcome, next(limits, None))


def cplex(outcome: Outcome, solver: Any) -> Outcome:
    """Without integer variables, Pyomo gives the incumbent as the bound, even with an SOS."""
    model = solver._cplex_model if hasattr(solver, "_cplex_model") else solver._solver_model
    code = model.solution.get_status()
    outcome = _at_limit(outcome, _CPLEX_LIMITS.get(code))
    if code in _CPLEX_MIP and outcome.status not in (Status.INFEASIBLE, Status.UNBOUNDED):
        outcome = replace(outcome, bound=model.solution.MIP.get_best_objective())
    return replace(outcome, is_local=code == _CPLEX_LOCAL)


def xpress(outcome: Outcome, solver: Any) -> Outcome:
    """Pyomo calls the result of a local search optimal, with a bound that means nothing."""
    loader = outcome.results.solution_loader
    if outcome.status == Status.INFEASIBLE and not hasattr(loader, "_xp_prob"):
        return outcome  # Pyomo saw that by itself.
    attributes = loader._xp_prob.attributes
    outcome = _at_limit(outcome, _XPRESS_LIMITS.get(int(attributes.stopstatus)))
    if attributes.optimizetypeused == _XPRESS_CONVEX and outcome.status != Status.OPTIMAL:
        outcome = replace(outcome, bound=None)
    return replace(outcome, is_local=attributes.optimizetypeused == _XPRESS_LOCAL)


def xpress_legacy(outcome: Outcome, solver: Any) -> Outcome:
    """Pyomo does not say why Xpress stopped, and has a non-convex model searched locally."""
    attributes = solver._solver_model.attributes
    outcome = _at_limit(outcome, _XPRESS_LIMITS.get(int(attributes.stopstatus)))
    if attributes.stopstatus == _XPRESS_GAP_REACHED and outcome.has_point:
        outcome = replace(outcome, status=Status.OPTIMAL)
    if attributes.originalmipents or attributes.originalsets:
        outcome = replace(outcome, bound=attributes.bestbound)
    is_quadratic = attributes.qelems or attributes.qcelems
    is_local = is_quadratic and attributes.xslp_solverselected not in _XPRESS_OWN_OPTIMIZER
    return replace(outcome, is_local=bool(is_local))


def cbc(outcome: Outcome, solver: Any) -> Outcome:
    """Without an integer plan, Pyomo drops the limit, and gives the relaxation's point."""
    if outcome.ending == "intermediateNonInteger":
        outcome = replace(outcome, has_point=False, bound=None)
    if found := re.search(r"Result - Stopped on (\w+) limit", solver._log):
        status = _CBC_LIMITS.get(found[1], Status.FEASIBLE)
        return replace(outcome, status=status, limit=f"the {found[1]} limit")
    return outcome


def glpk(outcome: Outcome, solver: Any) -> Outcome:
    """Pyomo reads the status of the last basis as that of the model, so the log has to decide."""
    log = solver._log
    if "TIME LIMIT EXCEEDED" in log:
        return replace(outcome, status=Status.TIME_LIMIT, limit="tmlim", bound=None)
    if re.search(r"HAS NO (PRIMAL |INTEGER )?FEASIBLE SOLUTION", log):
        return replace(outcome, status=Status.INFEASIBLE)
    if "RELATIVE MIP GAP TOLERANCE REACHED" in log:
        return replace(outcome, status=Status.OPTIMAL)
    is_solved = re.search(r"OPTIMAL (LP )?SOLUTION FOUND", log)
    if outcome.status == Status.INFEASIBLE or (outcome.status == Status.OPTIMAL and not is_solved):
        return replace(outcome, status=Status.FEASIBLE, bound=None)
    return outcome


def scip_program(outcome: Outcome, solver: Any) -> Outcome:
    """Pyomo reports the bound only for "optimal", which it does not say at the gap."""
    message = str(outcome.results.solver.message)
    found = re.search(r"^Dual Bound +: (\S+)", solver._log, re.MULTILINE)
    outcome = replace(outcome, bound=float(found[1]) if found else None)
    if "infeasible or unbounded" in message:
        return replace(outcome, status=Status.UNBOUNDED)
    return replace(outcome, status=Status.OPTIMAL) if "gap limit reached" in message else outcome


def baron(outcome: Outcome, solver: Any) -> Outcome:
    """BARON makes up the bounds that a nonlinear variable lacks, so its verdict is not global."""
    missing = getattr(outcome.results.problem, "missing_bounds", 0)
    return replace(outcome, is_local=outcome.is_local or str(missing) != "0")


def _at_limit(outcome: Outcome, limit: tuple[Status, str] | None) -> Outcome:
    return outcome if limit is None else replace(outcome, status=limit[0], limit=limit[1])
