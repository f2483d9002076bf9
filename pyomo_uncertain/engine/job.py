"""One call of a solver: what was asked, how long it may take, and the work done so far."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any, TypeVar

from pyomo_uncertain._errors import ArgumentError

METHODS = ("auto", "enumerate", "branch", "milp")
# This very object stands for a gap that the caller did not give.
DEFAULT_GAP = float("1e-6")
_SECONDS_TO_NOTICE = 0.3

T = TypeVar("T")


@dataclass(frozen=True)
class Settings:
    """The arguments of `solve` that steer the search, checked."""

    method: str = "auto"
    time_limit: float | None = None
    node_limit: int | None = None
    gap: float = DEFAULT_GAP
    warm_start: bool = True
    tee: bool = False
    options: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise ArgumentError(f"method is {self.method!r}. Use one of {', '.join(METHODS)}.")
        for name, kind, wanted in (
            ("time_limit", Real, "seconds, 0 or more, or None"),
            ("node_limit", Integral, "a whole number, 0 or more, or None"),
            ("gap", Real, "a relative gap, 0 or more, such as 1e-6"),
        ):
            given: Any = getattr(self, name)
            if given is None and name != "gap":
                continue
            if isinstance(given, bool) or not isinstance(given, kind) or not float(given) >= 0:
                raise ArgumentError(f"{name} is {given!r}. Give {wanted}.")


class Halt(Exception):  # noqa: N818 - It is a signal to unwind, not an error.
    """A limit was reached, or the user pressed Ctrl-C. `Job.halt` says which."""


class Job:
    """Its clock starts when it is made.

    `careful` marks a second attempt, which is cold and has tighter tolerances. `trouble` is the
    last thing that went wrong, for the message of a solve that ends in an error.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.started = time.perf_counter()
        self.nodes = 0
        self.iterations = 0
        self.careful = False
        self.halt: str | None = None
        self.halt_message = ""
        self.trouble = ""

    @property
    def warm(self) -> bool:
        """Whether a run may start from an earlier basis."""
        return self.settings.warm_start and not self.careful

    @property
    def seconds(self) -> float:
        """The time since the start."""
        return time.perf_counter() - self.started

    @property
    def seconds_left(self) -> float:
        """The time until the limit."""
        limit = self.settings.time_limit
        return math.inf if limit is None else limit - self.seconds

    @property
    def nodes_left(self) -> float:
        """How many more subproblems may be solved."""
        limit = self.settings.node_limit
        return math.inf if limit is None else limit - self.nodes

    def must_halt(self) -> bool:
        """Whether the work has to end now."""
        if self.halt is None and self.seconds_left <= 0:
            self.halt = "time_limit"
        return self.halt is not None

    def check(self) -> None:
        """Raise `Halt` if the work has to end now."""
        if self.must_halt():
            raise Halt

    def start_node(self) -> None:
        """Count one more subproblem, or raise `Halt`."""
        if self.halt is None and self.nodes_left <= 0:
            self.halt = "node_limit"
        self.check()
        self.nodes += 1

    def wait_for(self, call: Callable[[], T]) -> T | None:
        """Make a call that may be slow to notice a halt. None means that it was left behind.

        It then goes on in its own thread until it does notice.
        """
        returned: list[T] = []
        raised: list[Exception] = []

        def work() -> None:
            try:
                returned.append(call())
            except Exception as error:
                raised.append(error)

        thread = threading.Thread(target=work)
        try:
            thread.start()
        except RuntimeError:  # Python starts no more threads once the main one has ended.
            return call()
        try:
            while not self.must_halt() and thread.is_alive():
                thread.join(0.02)
        except BaseException:  # From the program's own signal handler. The call must end too.
            self.halt = "interrupted"
            raise
        thread.join(_SECONDS_TO_NOTICE)
        if raised:
            raise raised[0]
        return returned[0] if returned else None

    def log(self, line: str) -> None:
        """Print a line of the log, if one was asked for."""
        if self.settings.tee:
            print(line, flush=True)

    @contextmanager
    def catching_ctrl_c(self) -> Iterator[None]:
        """Turn Ctrl-C into a halt, unless the program has a handler of its own."""
        in_main = threading.current_thread() is threading.main_thread()
        if not in_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return
        signal.signal(signal.SIGINT, lambda *_: setattr(self, "halt", "interrupted"))
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)
