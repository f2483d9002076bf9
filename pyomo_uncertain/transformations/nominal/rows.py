"""Turn the rows, bounds and objectives that have a ξ into uncertain ones."""

from collections.abc import Container, Mapping
from dataclasses import replace
from typing import Any

from pyomo.core import Any as AnyIndex
from pyomo.core import Constraint, Objective
from pyomo.gdp import Disjunct

from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.modeling.constraint import UncertainRow
from pyomo_uncertain.modeling.conversion import as_uncertain_objective, as_uncertain_row
from pyomo_uncertain.modeling.dependent import DEFINITIONS, declaration_of, definitions_in
from pyomo_uncertain.modeling.medians import median_of
from pyomo_uncertain.modeling.objective import UncertainGoal
from pyomo_uncertain.modeling.ownership import blocks_around, model_of
from pyomo_uncertain.modeling.param import UncertainParamData
from pyomo_uncertain.modeling.premises import lasting_xi
from pyomo_uncertain.modeling.walks import is_data, leaves_of, rebuilt
from pyomo_uncertain.reading.contents import disjunct_around
from pyomo_uncertain.reading.sides import is_equality
from pyomo_uncertain.theory.criteria import Criterion, Expected
from pyomo_uncertain.transformations.nominal.editor import Editor
from pyomo_uncertain.transformations.nominal.levels import Levels
from pyomo_uncertain.transformations.nominal.refusals import left_over
from pyomo_uncertain.transformations.nominal.relations import Relation

_WORDS = ("lower", "upper")


class Conversion:
    """The last stage of `make_uncertain`.

    A bound, and each side of a ranged row, first becomes a plain row beside its source, named
    `source_lower` or `source_upper`. Then each plain row with a ξ is converted where it stands.
    """

    def __init__(self, editor: Editor, levels: Levels, dependent: Container[int]) -> None:
        self._editor, self._levels, self._dependent = editor, levels, dependent
        self._containers: dict[tuple[int, int, str], Any] = {}
        self._sources: dict[int, list[Any]] = {}  # For each new row, what may have its level.

    def add_bound_rows(self, defining_rows: Mapping[Any, Any]) -> None:
        """Make a row of each bound that has a ξ, and of each bound of a new dependent variable."""
        editor, definitions = self._editor, definitions_in(model_of(self._editor.model))
        for variable, row in defining_rows.items():
            block = disjunct_around(row, editor.model) or self._unconditional(variable)
            for side in (0, 1):
                for word, bound in _bounds_of(variable, side):
                    relation = _one_sided(definitions[variable].expression, side, bound)
                    self._add_row(block, [variable, row], word, relation)
        for variable in editor.with_symbolic_bounds:
            for side, name in enumerate(("_lb", "_ub")):
                if is_data(bound := getattr(variable, name)):
                    continue
                editor.assign([(variable, name, None)])
                if variable in defining_rows:
                    declaration = declaration_of(variable)
                    own = getattr(variable.parent_component(), DEFINITIONS)
                    own[variable] = own[variable]._replace(declaration=declaration)
                else:
                    relation = _one_sided(variable, side, bound)
                    self._add_row(self._unconditional(variable), [variable], _WORDS[side], relation)

    def convert(self, criterion: Criterion | None) -> None:
        """Split the ranged rows that have a ξ, and convert each row and objective that has one.

        Without a criterion, an objective that is uncertain already keeps its own.
        """
        editor = self._editor
        parts = editor.uncertain_parts()
        for part in parts.values():
            kind = getattr(part, "ctype", None)
            if kind is Constraint:
                for row in self._one_sided_rows(part):
                    if row is part or editor.has_xi(row, parts):
                        self._convert_row(row)
            elif kind is Objective and not isinstance(part, UncertainGoal):
                editor.assign(as_uncertain_objective(part, criterion or Expected()))
            elif kind is Objective and criterion is not None:
                editor.assign([(part, "_own_criterion", criterion)])

    def _one_sided_rows(self, row: Any) -> list[Any]:
        """The rows that take the place of one with a ξ. An equality must lose its ξ."""
        if id(row) in self._sources:
            return [row]
        if is_equality(row.expr) and not self._editor.is_in_force(row):
            return []
        relation = Relation.of(row)
        if relation.is_equality:
            every = [leaf for leaf in leaves_of(row.expr) if isinstance(leaf, UncertainParamData)]
            difference = relation.body - relation.subtracted - relation.upper
            if (xi := lasting_xi(difference, every[0])) is not None:
                raise left_over(row, xi, self._dependent)
            self._editor.cancelled.append((row, difference))
            medians = {id(xi): median_of(xi) for xi in every}
            self._editor.set_expression(row, rebuilt(row.expr, medians))
            return []
        if not relation.is_ranged:
            return [row]
        if not row.active:
            return []
        self._editor.deactivate(row)
        sides = replace(relation, upper=None), replace(relation, lower=None)
        lower, upper = (
            self._add_row(row.parent_block(), [row], word, side)
            for word, side in zip(_WORDS, sides, strict=True)
        )
        self._editor.split.append((row, lower, upper))
        return [lower, upper]

    def _convert_row(self, row: Any) -> None:
        editor, levels = self._editor, self._levels
        if isinstance(row, UncertainRow):
            if (alpha := levels.given_for(row)) is not None:
                editor.assign([(row, "_own_alpha", alpha)])
            return
        sources = self._sources.get(id(row), [row])
        given = [*map(levels.given_for, sources), *map(levels.of, sources)]
        alpha = next((each for each in given if each is not None), None)
        if alpha is not None:
            editor.assign(as_uncertain_row(row, alpha))
        elif editor.is_in_force(row):
            what = (
                sources[0].name
                if sources[0].ctype is Constraint
                else f"A bound of {sources[0].name}"
            )
            raise ModelError(
                f"{what} gets uncertain data, but has no alpha. Give the belief with which it must "
                f"hold, as alpha=0.9 for all, or with an entry for "
                f"{sources[0].parent_component().name!r} in a dict of levels."
            )

    def _add_row(self, block: Any, sources: list[Any], word: str, relation: Relation) -> Any:
        owner = sources[0].parent_component()
        key = id(block), id(owner), word
        if key not in self._containers:
            name = owner.local_name if owner.parent_block() is block else owner.name
            made = Constraint(AnyIndex) if owner.is_indexed() else Constraint()
            self._containers[key] = self._editor.add(block, f"{name}_{word}", made)
        rows = self._containers[key]
        row = rows._setitem_when_not_present(sources[0]._index, relation.expression())
        self._editor.register(row)
        self._sources[id(row)] = sources
        return row

    def _unconditional(self, variable: Any) -> Any:
        """The innermost block around a variable whose rows always hold, as its bounds do."""
        model, inner = self._editor.model, list[Any]()
        for block in blocks_around(variable):
            if block is model:
                return next(iter(inner), model)
            inner = [*inner, block] if block.active and block.ctype is not Disjunct else []
        return model


def _one_sided(body: Any, side: int, bound: Any) -> Relation:
    return Relation(body, upper=bound) if side else Relation(body, lower=bound)


def _bounds_of(variable: Any, side: int) -> list[tuple[str, Any]]:
    """A variable's lower or upper bound and that of its domain, each with a word for its row."""
    own, of_domain = (variable._lb, variable._ub)[side], variable.domain.bounds()[side]
    if own is None or isinstance(own, int | float):
        bound = variable.ub if side else variable.lb
        return [] if bound is None else [(_WORDS[side], bound)]
    return [(_WORDS[side], own)] + [(f"domain_{_WORDS[side]}", of_domain)] * (of_domain is not None)
