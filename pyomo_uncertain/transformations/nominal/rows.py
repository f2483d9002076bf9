"""Turn the rows, bounds and objectives that have a ξ into uncertain ones."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pyomo.core import Any as AnyIndex
from pyomo.core import Constraint, Objective
from pyomo.gdp import Disjunct

from pyomo_uncertain._errors import ModelError
from pyomo_uncertain.modeling.constraint import UncertainRow
from pyomo_uncertain.modeling.conversion import as_uncertain_objective, as_uncertain_row
from pyomo_uncertain.modeling.dependent import declaration_of, definitions_in
from pyomo_uncertain.modeling.medians import median_of
from pyomo_uncertain.modeling.objective import UncertainGoal
from pyomo_uncertain.modeling.ownership import blocks_around, model_of
from pyomo_uncertain.modeling.param import UncertainParamData
from pyomo_uncertain.modeling.parsing.expansion import Expansion, UnreadableError
from pyomo_uncertain.modeling.walks import is_data, leaves_of, rebuilt
from pyomo_uncertain.reading.contents import disjunct_around
from pyomo_uncertain.reading.sides import two_sided_refusal
from pyomo_uncertain.theory.criteria import Criterion, Expected
from pyomo_uncertain.transformations.nominal.editor import Editor
from pyomo_uncertain.transformations.nominal.levels import Levels
from pyomo_uncertain.transformations.nominal.relations import Relation

# A ξ has cancelled if its coefficients add up to no more than this share of their sizes.
_CANCELLED = 1e-12
_WORDS = ("lower", "upper")


class Conversion:
    """The last stage of `make_uncertain`.

    A bound, and each side of a ranged row, first becomes a plain row beside its source, named
    `source_lower` or `source_upper`. Then each plain row with a ξ is converted where it stands.
    """

    def __init__(self, editor: Editor, levels: Levels) -> None:
        self._editor, self._levels = editor, levels
        self._containers: dict[tuple[int, int, str], Any] = {}
        self._sources: dict[int, list[Any]] = {}  # For each new row, what may have its level.

    def add_bound_rows(self, defining_rows: Mapping[Any, Any]) -> None:
        """Make a row of each bound that has a ξ, and of each bound of a new dependent variable."""
        editor, definitions = self._editor, definitions_in(model_of(self._editor.model))
        for variable in editor.variables():
            is_dependent = variable in defining_rows
            for side, name in enumerate(("_lb", "_ub")):
                bound = getattr(variable, name)
                is_uncertain = not isinstance(bound, int | float | None) and not is_data(bound)
                if is_dependent:
                    row = defining_rows[variable]
                    block = disjunct_around(row, editor.model) or self._unconditional(variable)
                    body = definitions[variable].expression
                    for word, own in _bounds_of(variable, side):
                        self._add_row(block, [variable, row], word, _one_sided(body, side, own))
                elif is_uncertain:
                    relation = _one_sided(variable, side, bound)
                    self._add_row(self._unconditional(variable), [variable], _WORDS[side], relation)
                if is_uncertain:
                    editor.assign([(variable, name, None)])
            if is_dependent:
                definitions[variable] = definitions[variable]._replace(
                    declaration=declaration_of(variable)
                )

    def convert(self, criterion: Criterion) -> None:
        """Split the ranged rows that have a ξ, and convert each row and objective that has one."""
        editor = self._editor
        for row in editor.uncertain_parts().values():
            if getattr(row, "ctype", None) is Constraint and row.active:
                self._split_or_refuse(row, Relation.of(row))
        for part in editor.uncertain_parts().values():
            kind = getattr(part, "ctype", None)
            if (
                kind is Constraint
                and len((relation := Relation.of(part)).sides) < 2
                and not relation.is_equality
            ):
                self._convert_row(part)
            elif kind is Objective and not isinstance(part, UncertainGoal):
                editor.assign(as_uncertain_objective(part, criterion))
            elif kind is Objective and criterion != Expected():
                editor.assign([(part, "_own_criterion", criterion)])

    def _split_or_refuse(self, row: Any, relation: Relation) -> None:
        if relation.is_ranged:
            self._editor.deactivate(row)
            self._add_row(row.parent_block(), [row], "lower", replace(relation, upper=None))
            self._add_row(row.parent_block(), [row], "upper", replace(relation, lower=None))
        elif relation.is_equality and self._editor.is_in_force(row):
            every = [leaf for leaf in leaves_of(row.expr) if isinstance(leaf, UncertainParamData)]
            if (xi := _lasting_xi(relation, every[0])) is not None:
                raise two_sided_refusal(row, xi)
            medians = {id(xi): median_of(xi) for xi in every}
            self._editor.set_expression(row, rebuilt(row.expr, medians))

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

    def _add_row(self, block: Any, sources: list[Any], word: str, relation: Relation) -> None:
        owner = sources[0].parent_component()
        key = id(block), id(owner), word
        if key not in self._containers:
            name = owner.local_name if owner.parent_block() is block else owner.name
            made = Constraint(AnyIndex) if owner.is_indexed() else Constraint()
            self._containers[key] = self._editor.add(block, f"{name}_{word}", made)
        rows, index = self._containers[key], sources[0].index()
        rows[index] = relation.expression()
        self._editor.register(rows[index])
        self._sources[id(rows[index])] = sources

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


def _lasting_xi(relation: Relation, otherwise: Any) -> Any:
    """A ξ that does not cancel in an equality, or None. A redundant balance has none."""
    expansion, sums = Expansion(), dict[tuple[int, int], list[Any]]()
    try:
        expansion.add(relation.body - relation.subtracted - relation.upper)
    except UnreadableError:
        return otherwise
    flat = expansion.flat
    for xi, x, coefficient in zip(flat[::3], flat[1::3], flat[2::3], strict=True):
        if x is not None and x.fixed:
            coefficient, x = coefficient * x.value, None
        if xi is not None:
            sums.setdefault((id(xi), id(x)), [xi]).append(coefficient)
    lasting = (xi for xi, *own in sums.values() if abs(sum(own)) > _CANCELLED * sum(map(abs, own)))
    return next(lasting, None)
