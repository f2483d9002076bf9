"""The model that `read_model` makes from an MPS or LP file, without Pyomo."""

from typing import Any

from pyomo_uncertain.program.program import Program


class ArrayModel:
    """A model that is held as arrays. `solve` and the analysis functions take it as it is."""

    def __init__(self, program: Program) -> None:
        self._program = program

    def to_pyomo(self) -> Any:
        """A new Pyomo model with `x`, `xi`, `crisp` and `uncertain`, by name, and `objective`."""
        from pyomo_uncertain.transformations.full_model import build_model

        return build_model(self._program).model

    def __repr__(self) -> str:
        layout = self._program.layout
        return (
            f"<model of {layout.variable_count} variables, {layout.constraint_count} rows and "
            f"{len(self._program.terms.row)} uncertain terms>"
        )
