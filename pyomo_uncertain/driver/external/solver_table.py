"""The solver table: a record for each solver and each of Pyomo's interfaces to it.

Limits go to a solver as its own options wherever it has them, since most of Pyomo's legacy
interfaces take the keyword `timelimit` and then ignore it. docs/other-solvers.md shows the table,
and tests/driver/external/test_battery.py runs each entry whose solver is installed.
"""

from dataclasses import replace
from functools import partial
from typing import Any

from pyomo_uncertain.driver.external import native
from pyomo_uncertain.driver.external.solver_record import Option, Scope, SolverRecord

_LEGACY = "solvers.plugins.solvers."
_APPSI = "contrib.appsi.solvers."
_CONTRIB = "contrib.solver.solvers."
# Pyomo ends the process of a program that runs a second longer than this keyword allows.
_TIMEOUT = Option("timelimit", is_keyword=True, is_integer=True)


def _through(solver: SolverRecord, names: str, class_prefix: str, **changes: Any) -> SolverRecord:
    """A solver's record for one interface."""
    return replace(solver, names=tuple(names.split()), class_prefix=class_prefix, **changes)


def _scip_log(tee: bool, _: bool) -> dict[str, Any]:
    """Turn off SCIP's log, or with `tee` its periodic lines.

    Pyomo reads it from a pipe, in a thread that cannot run meanwhile, so a full pipe hangs SCIP.
    """
    return {"display/freq": -1} if tee else {"display/verblevel": 0}


def _gurobi_cones(*_: bool) -> dict[str, Any]:
    """Keep cones whole. Gurobi 14 disaggregates them, and at sizes of 1e5 then cuts off optima."""
    return {"PreMIQCPForm": 1}


def _gurobi_duals(_: bool, wants_duals: bool) -> dict[str, Any]:
    """Set QCPDual even to 0: a persistent model would keep a 1, which forbids non-convex rows."""
    return _gurobi_cones() | {"QCPDual": int(wants_duals)}


_cbc_option = partial(Option, takes_abbreviations=True)

# HiGHS refuses a negative square, but takes an indefinite Hessian and calls a local optimum best.
_HIGHS = SolverRecord(
    Scope.CONVEX_OBJECTIVE,
    time_limit=Option("time_limit"),
    gap=Option("mip_rel_gap"),
    absolute_gap=Option("mip_abs_gap"),
    threads=Option("threads"),
    cutoffs=(Option("objective_bound"),),
    # By default it adds 1e-7·|x|²/2 to a quadratic cost, which moves an optimum that is far out.
    distorting={Option("qp_regularization_value"): 0.0},
    takes_start=True,
    may_run_highs=True,
)
_GUROBI = SolverRecord(
    Scope.GLOBAL,
    time_limit=Option("TimeLimit"),
    gap=Option("MIPGap"),
    absolute_gap=Option("MIPGapAbs"),
    threads=Option("Threads"),
    cutoffs=(Option("Cutoff"),),
    takes_start=True,
    corrected=native.gurobi,
    default_options=_gurobi_cones,
)
_CPLEX = SolverRecord(
    Scope.CONVEX,
    time_limit=Option("timelimit"),
    gap=Option("mip_tolerances_mipgap", ("mipgap",)),
    absolute_gap=Option("mip_tolerances_absmipgap"),
    threads=Option("threads"),
    cutoffs=(Option("mip_tolerances_uppercutoff"), Option("mip_tolerances_lowercutoff")),
    distorting={
        Option("mip_tolerances_objdifference"): 0.0,
        Option("mip_tolerances_relobjdifference"): 0.0,
    },
    takes_start=True,
    corrected=native.cplex,
)
_XPRESS = SolverRecord(
    Scope.GLOBAL,
    time_limit=Option("timelimit"),
    gap=Option("miprelstop", ("mipgap",)),
    absolute_gap=Option("mipabsstop"),
    threads=Option("threads"),
    cutoffs=(Option("mipabscutoff"),),
    distorting={Option("miprelcutoff"): 0.0, Option("mipaddcutoff"): 0.0},
    takes_start=True,
    corrected=native.xpress,
)
_SCIP = SolverRecord(
    Scope.GLOBAL,
    time_limit=Option("limits/time"),
    gap=Option("limits/gap"),
    absolute_gap=Option("limits/absgap"),
    threads=Option("lp/threads"),
    gives_duals=False,
)
_CBC = SolverRecord(
    Scope.LINEAR,
    time_limit=_cbc_option("timelimit", ("seconds",), is_keyword=True),
    gap=_cbc_option("ratioGap"),
    absolute_gap=_cbc_option("allowableGap"),
    threads=Option("threads"),
    cutoffs=(_cbc_option("cutoff"),),
    distorting={
        _cbc_option("increment"): 1e-9,  # Its default is 1e-5.
        _cbc_option("maxIterations"): None,  # A node that reaches it counts as infeasible.
    },
    stops_within_gap=True,
    is_infeasible_when_cut_short=True,  # That happens during its preprocessing.
    rounds_values=True,
)
_IPOPT = SolverRecord(
    Scope.LOCAL,
    time_limit=Option("max_wall_time", older=((3, 14), Option("max_cpu_time"))),
    takes_integers=False,
    is_single_threaded=True,
)
# GAMS does not tell local infeasibility from global, and its subsolver may be a local one.
_GAMS = SolverRecord(
    Scope.LINEAR,
    time_limit=Option("reslim"),
    gap=Option("optcr"),
    absolute_gap=Option("optca"),
    threads=Option("threads"),
)
# These call other solvers, and their bounds hold only if those are global or the model is convex.
_META_SOLVER = SolverRecord(
    Scope.LOCAL,
    time_limit=Option("time_limit", is_integer=True),
    has_subsolvers=True,
    takes_keywords=True,
    loads_itself=True,
    gives_duals=False,
)

SOLVERS = (
    _through(_HIGHS, "highs", _CONTRIB + "highs"),
    _through(_HIGHS, "appsi_highs", _APPSI + "highs"),
    _through(
        _SCIP,
        "scip_direct scip_persistent",
        _CONTRIB + "scip",
        takes_start=True,
        needs_full_start=True,
        default_options=_scip_log,
    ),
    _through(_SCIP, "scip", _LEGACY + "SCIPAMPL", corrected=native.scip_program),
    _through(_CBC, "cbc", _LEGACY + "CBCplugin", takes_start=True, corrected=native.cbc),
    _through(_CBC, "appsi_cbc", _APPSI + "cbc"),
    SolverRecord(
        Scope.LINEAR,
        ("glpk",),
        _LEGACY + "GLPK",
        time_limit=replace(_TIMEOUT, aliases=("tmlim",)),
        gap=Option("mipgap"),
        corrected=native.glpk,
        stops_within_gap=True,
        is_single_threaded=True,
    ),
    _through(_GUROBI, "gurobi", _LEGACY + "GUROBI.GUROBISHELL", corrected=native.gurobi_file),
    _through(_GUROBI, "gurobi_direct gurobi_persistent", _LEGACY + "gurobi_direct"),
    _through(
        _GUROBI,
        "gurobi_direct_v2 gurobi_persistent_v2 gurobi_direct_minlp",
        _CONTRIB + "gurobi",
        default_options=_gurobi_duals,
    ),
    _through(
        _GUROBI, "appsi_gurobi", _APPSI + "gurobi", takes_start=False, default_options=_gurobi_duals
    ),
    _through(_CPLEX, "cplex_direct cplex_persistent", _LEGACY + "cplex_direct"),
    _through(_CPLEX, "appsi_cplex", _APPSI + "cplex", takes_start=False),
    _through(_CPLEX, "cplex", _LEGACY + "CPLEX.CPLEXSHELL", corrected=None),
    _through(
        _XPRESS,
        "xpress xpress_direct xpress_persistent",
        _LEGACY + "xpress_direct",
        scope=Scope.CONVEX,
        corrected=native.xpress_legacy,
    ),
    _through(_XPRESS, "xpress_direct_v2 xpress_persistent_v2", _CONTRIB + "xpress"),
    SolverRecord(
        Scope.CONVEX,
        ("mosek", "mosek_direct", "mosek_persistent"),
        _LEGACY + "mosek_direct",
        time_limit=Option("dparam.optimizer_max_time", ("MSK_DPAR_OPTIMIZER_MAX_TIME",)),
        gap=Option("dparam.mio_tol_rel_gap", ("MSK_DPAR_MIO_TOL_REL_GAP",)),
        threads=Option("iparam.num_threads", ("MSK_IPAR_NUM_THREADS",)),
        cutoffs=(Option("dparam.upper_obj_cut", ("MSK_DPAR_UPPER_OBJ_CUT",)),),
    ),
    SolverRecord(
        Scope.GLOBAL,
        ("baron",),
        _LEGACY + "BARON",
        time_limit=Option("MaxTime"),
        gap=Option("EpsR"),
        absolute_gap=Option("EpsA"),
        threads=Option("threads"),
        cutoffs=(Option("CutOff"),),
        corrected=native.baron,
    ),
    SolverRecord(
        Scope.GLOBAL,
        ("appsi_maingo",),
        _APPSI + "maingo",
        time_limit=Option("maxTime"),
        gap=Option("epsilonR"),
        gives_duals=False,
    ),
    _through(_GAMS, "gams", _LEGACY + "GAMS", takes_keywords=True),
    _through(_GAMS, "gams_v2", _CONTRIB + "gams"),
    _through(_IPOPT, "ipopt", _LEGACY + "IPOPT"),
    _through(_IPOPT, "ipopt_v2", _CONTRIB + "ipopt"),
    _through(_IPOPT, "appsi_ipopt", _APPSI + "ipopt"),
    _through(
        _IPOPT,
        "cyipopt",
        "contrib.pynumero.algorithms.solvers.cyipopt_solver",
        time_limit=Option("max_cpu_time"),
        loads_itself=True,
    ),
    SolverRecord(
        Scope.LOCAL,
        ("knitro_direct",),
        _CONTRIB + "knitro",
        time_limit=Option("time_limit", is_keyword=True),
        threads=Option("threads", is_keyword=True),
    ),
    SolverRecord(Scope.LOCAL, ("knitroampl",), _LEGACY + "KNITROAMPL", time_limit=_TIMEOUT),
    SolverRecord(
        Scope.LOCAL, ("conopt",), _LEGACY + "CONOPT", time_limit=_TIMEOUT, takes_integers=False
    ),
    _through(_META_SOLVER, "gdpopt", "contrib.gdpopt", takes_disjunctions=True),
    _through(
        _META_SOLVER, "mindtpy", "contrib.mindtpy", threads=Option("threads"), may_run_highs=True
    ),
    _through(_META_SOLVER, "multistart", "contrib.multistart", time_limit=None, takes_tee=False),
)

# Any other solver gets Pyomo's own keywords, which it may or may not heed.
_UNLISTED = SolverRecord(Scope.LINEAR, time_limit=_TIMEOUT)
_UNLISTED_CONTRIB = SolverRecord(
    Scope.LINEAR,
    time_limit=Option("time_limit", is_keyword=True),
    gap=Option("rel_gap", is_keyword=True),
    absolute_gap=Option("abs_gap", is_keyword=True),
    threads=Option("threads", is_keyword=True),
)


def record_of(solver: Any, *, is_contrib: bool) -> SolverRecord:
    """The record for a solver's class. An unlisted class with a local solver's name is local."""
    for kind in type(solver).__mro__:
        path = f"{kind.__module__}.{kind.__name__}"
        for record in SOLVERS:
            if path.startswith(f"pyomo.{record.class_prefix}"):
                return record
    unlisted = _UNLISTED_CONTRIB if is_contrib else _UNLISTED
    for record in SOLVERS:
        if record.scope is Scope.LOCAL and getattr(solver, "name", None) in record.names:
            return replace(unlisted, scope=Scope.LOCAL, takes_integers=record.takes_integers)
    return unlisted
