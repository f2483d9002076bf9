"""The transformation `uncertain.crisp`: the compact exact model, for any solver or writer.

A term whose sign is decided is folded into its row. Each other split gets two non-negative
variables with h = plus - minus. A concave split also gets one binary, which holds one half at zero
within bounds on h that are proved: by the variables' bounds, or else by LP.

Each row `name` is deactivated and gets a neighbour `name_crisp`. The shared parts go to the block
`uncertain_crisp`.
"""

from typing import Any

import numpy as np
from pyomo.core import Binary, Constraint, NonNegativeReals, TransformationFactory, Var

from pyomo_uncertain.engine.bounds import proved_box
from pyomo_uncertain.program.affine import Affine
from pyomo_uncertain.program.compact import box_of, compact_milp
from pyomo_uncertain.program.safety import row_factors
from pyomo_uncertain.transformations.expressions import linear, relation
from pyomo_uncertain.transformations.reformulation import Reformulation
from pyomo_uncertain.transformations.snapshot import Snapshot


@TransformationFactory.register(
    "uncertain.crisp", doc="Replace uncertain rows by their exact linear or mixed-integer form."
)
class Crisp(Reformulation):
    """Takes `targets`: the rows, objective or blocks to transform. By default, all."""

    def _apply_to(self, model: Any, targets: Any = None) -> None:
        snapshot = Snapshot(model, targets)
        form, program = snapshot.form, snapshot.program
        box = proved_box(
            snapshot.whole_form,
            "Bound the variables, or use pyomo_uncertain.solve, which needs no bounds.",
        )
        milp = compact_milp(form, form.lp, box)
        milp = milp.with_rows_times(row_factors(milp))
        owners = [snapshot.sources[row] for row in program.terms.row[form.term]]

        block = snapshot.begin("uncertain_crisp")
        splits, switched = range(len(form.h)), form.concave[box.open].tolist()
        block.plus = Var(splits, within=NonNegativeReals)
        block.minus = Var(splits, within=NonNegativeReals)
        block.positive = Var(switched, within=Binary)
        new = [*block.plus.values(), *block.minus.values(), *block.positive.values()]
        variables = snapshot.reading.variables + new
        for split, high, low in zip(form.concave.tolist(), box.high, box.low, strict=True):
            block.plus[split].setub(float(high))
            block.minus[split].setub(0.0 - float(low))
            snapshot.keep_box(form.h.row(split)[0], owners[split])
        variable_box = box_of(form, form.lp)
        for split in form.concave[(box.high < variable_box.high) | (box.low > variable_box.low)][
            :1
        ]:
            snapshot.hold_everything(owners[split])

        for row, source in snapshot.sources.items():
            if row == program.objective_row:
                place = form.place(row)
                snapshot.replace_objective(linear(form.rows, place, variables, program.sense))
                continue
            rows = snapshot.beside(source, "crisp", Constraint)
            rows[source.index()] = snapshot.row(row, form.rows, row, variables)
            snapshot.trace(source, rows[source.index()])

        helpers, row = Affine(milp.matrix, np.zeros(len(milp.row_upper))), program.objective_row
        for name, members in (("split", splits), ("cap_plus", switched), ("cap_minus", switched)):
            block.add_component(name, component := Constraint(members))
            for split in members:
                body = linear(helpers, row, variables)
                component[split] = relation(milp.row_lower[row], body, milp.row_upper[row])
                snapshot.trace_shared(owners[split], component[split])
                row += 1
