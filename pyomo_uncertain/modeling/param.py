"""UncertainParam: a leaf of Pyomo's expressions that has a distribution and never a value.

A Param with a value would be solved at that value, and a Var would become a decision. This leaf is
fixed and parameter-like, so Pyomo builds expressions with it, and evaluating it raises.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NoReturn
from weakref import ref

from pyomo.core.base.component import ComponentData, ModelComponentFactory
from pyomo.core.base.global_set import UnindexedComponent_index
from pyomo.core.base.indexed_component import IndexedComponent
from pyomo.core.base.param import Param
from pyomo.core.expr.numvalue import NumericValue

from pyomo_uncertain._errors import ArgumentError, LabelError, ModelError, SettingError
from pyomo_uncertain._labelled import by_label
from pyomo_uncertain.modeling.assigning import Guarded
from pyomo_uncertain.modeling.construction import constructing, is_scalar, listing_of, named
from pyomo_uncertain.modeling.param_keywords import as_rule, take_keywords
from pyomo_uncertain.theory.batch import Batch
from pyomo_uncertain.theory.distribution import Distribution
from pyomo_uncertain.theory.text import as_distribution


class UncertainParamData(ComponentData, NumericValue):
    """One uncertain quantity."""

    __slots__ = ("_distribution",)
    _distribution: Distribution | None

    def __init__(self: Any, component: Any, index: Any = None) -> None:
        self._component = ref(component)
        self._index = index
        self._distribution = None

    @property
    def distribution(self) -> Distribution | None:
        """The belief about the quantity. It can be reassigned: a distribution, text or a number."""
        return self._distribution

    @distribution.setter
    def distribution(self, given: Any) -> None:
        self.set_value(given)

    def set_value(self, given: Any) -> None:
        """Set the distribution."""
        if isinstance(given, NumericValue):
            raise ModelError(
                f"{self.name} got a Pyomo expression in place of a distribution. Declare a "
                "quantity that is computed from uncertain data as a pyo.Expression, which keeps it "
                "tied to those data. For a certain one, give its pyo.value(...)."
            )
        try:
            self._distribution = None if given is None else as_distribution(given)
        except ArgumentError as error:
            raise named(self, error) from None

    def __call__(self, exception: Any = True) -> None:
        """Raise, or return None where the caller asks for no exception."""
        if exception:
            raise ModelError(self._no_value())

    @property
    def value(self) -> NoReturn:
        """There is none. The error is an AttributeError too, so `hasattr` gives False."""
        error = SettingError(
            f"{self._no_value()} To export data, write its distribution, or a number such as "
            f"{self.name}.distribution.mean(). component_objects(pyo.Param) leaves it out."
        )
        error.name = "value"  # Python would otherwise add "Did you mean: 'values'?".
        raise error

    @value.setter
    def value(self, given: Any) -> None:
        raise SettingError(
            f"{self.name} has no setting 'value', so assigning to it would change nothing. "
            f"Assign to {self.name}.distribution instead."
        )

    def _no_value(self) -> str:
        return (
            f"{self.name} is uncertain and has no single value. To name a quantity that is "
            "computed from it, declare a pyo.Expression, not a Param. Use it only in an "
            "UncertainConstraint or an UncertainObjective, and solve with pyomo_uncertain.solve, "
            "or apply the transformation 'uncertain.crisp' first."
        )

    def get_units(self) -> Any:
        """The units that the distribution's numbers are in, or None."""
        return self.parent_component()._units

    def is_fixed(self) -> bool:
        """True: it is no decision."""
        return True

    def is_constant(self) -> bool:
        """False: Pyomo must not fold it into a number."""
        return False

    def is_parameter_type(self) -> bool:
        """True: it is data."""
        return True

    def _compute_polynomial_degree(self, result: Any) -> int:
        return 0


class _ParamWithoutValues(Param):
    """A Param by its class alone, since DataPortal loads data into nothing else.

    Solvers and writers check the `ctype`, which is not Param. Entries are stored as in any other
    indexed component, so that none of them can get a value.
    """

    _mutable = True
    __len__ = IndexedComponent.__len__
    __contains__ = IndexedComponent.__contains__
    _setitem_impl = IndexedComponent._setitem_impl
    _setitem_when_not_present = IndexedComponent._setitem_when_not_present

    def store_values(self, new_values: Any, check: bool = True) -> None:
        """Assign one distribution to all, or a dict or Series of them. They are always checked."""
        entries = by_label(new_values)
        if entries is None:
            entries = dict.fromkeys(self.index_set(), new_values)
        for index, given in zip(self._indices_of(entries), entries.values(), strict=True):
            self[index] = given

    def _indices_of(self, labels: Iterable[Any]) -> list[Any]:
        indices = []
        for label in labels:
            try:
                indices.append(self._validate_index(label))
            except KeyError:
                raise LabelError(
                    f"{self.name} got a distribution under the label {label!r}, which is not one "
                    "of its indices. Label each by its index. In pandas, set_index does that."
                ) from None
        return indices


@ModelComponentFactory.register("Data that experts hold beliefs about.")
class UncertainParam(Guarded, _ParamWithoutValues):
    """Data given by an expert's belief: `UncertainParam(*index, distribution=...)`.

    `distribution` is a distribution, text such as "L(1,3)", a number (a certain value), a dict or
    pandas Series of those, or a rule that returns one. A .dat file may supply the text. Each index
    is a quantity of its own, independent of the others. `initialize`, `default` and `units` are as
    for a Param. Assign to `distribution` to change it later.
    """

    _constructed: bool
    _units: Any = None
    _is_transformed = False
    # From `make_uncertain`: pairs of a Param or fixed variable, and the member that is made for it.
    _origins: Sequence[tuple[Any, Any]] = ()
    _setting = "distribution"

    def __new__(cls, *index: Any, **options: Any) -> Any:
        """Choose the scalar or the indexed class."""
        if cls is not UncertainParam:
            return super().__new__(cls)
        return super().__new__(ScalarUncertainParam if is_scalar(index) else IndexedUncertainParam)

    def __init__(self, *index: Any, **options: Any) -> None:
        self._rule, self._default, self._units = take_keywords(options)
        options.setdefault("ctype", UncertainParam)
        IndexedComponent.__init__(self, *index, **options)

    @property
    def active(self) -> bool:
        """False once `uncertain.crisp` has replaced every row, so that other tools pass over it."""
        return not self._is_transformed

    def set_default(self, given: Any) -> None:
        """Set the distribution of every index that gets no other, as `default` in a .dat does."""
        self._default = given
        if self._constructed:
            self._apply_default()

    def default(self) -> Any:
        """The default as it was given, or `Param.NoValue`."""
        return Param.NoValue if self._default is None else self._default

    def construct(self, data: Any = None) -> None:
        """Create the quantities. `data`, from a .dat file or a dict, overrides the declaration."""
        if self._constructed:
            return
        self._constructed = True
        with constructing(self):
            for anonymous in self._anonymous_sets or ():
                anonymous.construct()
            rule, data = self._rule, data or {}
            if rule.contains_indices():
                self._create(self._indices_of(rule.indices()), rule.indices(), data)
            elif self.index_set().isfinite():
                self._create(self.index_set(), self.index_set(), data)
            for index, given in data.items():
                self[index] = given
            self._apply_default()

    def _apply_default(self) -> None:
        """Give the default to each index that has no distribution yet."""
        if self._default is None:
            return
        default = as_rule(self._default)
        for index in self.index_set() if self.index_set().isfinite() else list(self._data):
            if index not in self._data or self._data[index]._distribution is None:
                self[index] = self._ask(default, index)

    def _ask(self, rule: Any, index: Any) -> Any:
        """What a rule or a dict gives for an index, or None."""
        if rule.contains_indices() and index not in rule.indices():
            return None
        given = rule(self.parent_block(), index)
        return None if given is self.Skip else given

    def _create(self, indices: Iterable[Any], keys: Iterable[Any], overridden: Any) -> None:
        rule, block, entries = self._rule.__call__, self.parent_block(), self._data
        is_indexed, family = self.is_indexed(), None
        for index, key in zip(indices, keys, strict=True):
            if index in overridden:
                continue
            entry = entries[index] = UncertainParamData(self, index) if is_indexed else self
            try:
                given = rule(block, key)
            except ArgumentError as error:
                raise named(entry, error) from None
            if given.__class__ is family:  # This class has passed isinstance, which is slow.
                entry._distribution = given
            elif given is self.Skip:
                del entries[index]
            else:
                entry.set_value(given)
                family = given.__class__ if isinstance(given, Distribution) else family

    def _getitem_when_not_present(self, index: Any) -> Any:
        given = None if self._rule.contains_indices() else self._ask(self._rule, index)
        if given is None:
            given = self._ask(as_rule(self._default), index)
        return self._setitem_when_not_present(index, given)

    _ComponentDataClass = UncertainParamData

    def _pprint(self) -> Any:
        facts, entries = listing_of(self)
        facts.pop()  # "Active" is left out, since an UncertainParam cannot be deactivated.
        if self._units is not None:
            facts.append(("Units", str(self._units)))
        return facts, entries, ("Distribution",), lambda _, entry: [entry.distribution]


class ScalarUncertainParam(UncertainParamData, UncertainParam):
    """An UncertainParam without an index."""

    def __init__(self, *index: Any, **options: Any) -> None:
        UncertainParamData.__init__(self, self)
        UncertainParam.__init__(self, *index, **options)
        self._index = UnindexedComponent_index


class IndexedUncertainParam(UncertainParam):
    """An UncertainParam with an index. Assigning to `distribution` sets it for many at once."""

    @property
    def distribution(self) -> dict[Any, Distribution | None]:
        """Each quantity's distribution, by its index. Assign one for all, a dict or a Series."""
        return {index: entry.distribution for index, entry in self.items()}

    @distribution.setter
    def distribution(self, given: Any) -> None:
        entries = by_label(given)
        self.store_values(dict.fromkeys(self, given) if entries is None else entries)


def distributions_of(parameters: Sequence[UncertainParamData]) -> Batch:
    """The distributions of these quantities. A missing one is refused."""
    parameter = next((each for each in parameters if each._distribution is None), None)
    if parameter is not None:
        raise ModelError(
            f"{parameter.name} is used but has no distribution. Give it one in its declaration, "
            f"in the data file, or with {parameter.name}.distribution = Linear(1, 3)."
        )
    return Batch.of([parameter._distribution for parameter in parameters])
