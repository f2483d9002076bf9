"""The errors that the package raises."""


class ModelError(Exception):
    """A model or an input that the package cannot take.

    The message names the component, the cause and the remedy. The class is no ValueError,
    TypeError or ArithmeticError, because Pyomo's expression walkers swallow those.
    """


class ArgumentError(ModelError, ValueError):
    """A bad argument in a direct call, where Python code also expects a ValueError."""


class SettingError(ModelError, AttributeError):
    """The reading or the assignment of a setting that a component does not have."""


class LabelError(ModelError, KeyError):
    """Data under a label that is no index of its component. For a Param, that is a KeyError."""

    __str__ = Exception.__str__  # A KeyError would show its message in quotes.


class NeedsSolverError(ModelError):
    """A model that HiGHS cannot take, but that another solver may."""


class FarLevelError(ModelError):
    """A level of belief so near 0 or 1 that monotonicity in a parameter is not proved there."""
