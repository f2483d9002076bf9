"""The limits of one call: its time, its nodes and Ctrl-C, with the work done so far."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from pyomo_uncertain.engine.search.settings import Settings
from pyomo_uncertain.engine.search.status import Status

# How often to look for a halt, and how long a call then gets to return. Both trade against delay.
_POLL_SECONDS, _SECONDS_TO_NOTICE = 0.02, 0.3

T = TypeVar("T")


class Halt(Exception):  # noqa: N818 - It is a signal to unwind, not an error.
    """A limit was reached, or the user pressed Ctrl-C. `Limits.halt` says which."""


class Limits:
    """Counts time, nodes and iterations from its creation. `halt` is set once the call must end."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._started = time.perf_counter()
        self.nodes = 0
        self.iterations = 0
        self.halt: Status | None = None
        self.halt_message = ""

    @property
    def seconds(self) -> float:
        """The time since the start."""
        return time.perf_counter() - self._started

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
            self.halt = Status.TIME_LIMIT
        return self.halt is not None

    def check(self) -> None:
        """Raise `Halt` if the work has to end now."""
        if self.must_halt():
            raise Halt

    def start_node(self) -> None:
        """Count one more subproblem, or raise `Halt`."""
        if self.halt is None and self.nodes_left <= 0:
            self.halt = Status.NODE_LIMIT
        self.check()
        self.nodes += 1

    def wait_for(self, call: Callable[[], T]) -> T | None:
        """Run a call in a thread. After a halt, return None if it is slow, and let it run on."""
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
                thread.join(_POLL_SECONDS)
        except BaseException:  # From the program's own signal handler. The call must end too.
            self.halt = Status.INTERRUPTED
            raise
        thread.join(_SECONDS_TO_NOTICE)
        if raised:
            raise raised[0]
        return returned[0] if returned else None

    @contextmanager
    def catching_ctrl_c(self) -> Iterator[None]:
        """Turn Ctrl-C into a halt, unless the program has a handler of its own."""
        in_main = threading.current_thread() is threading.main_thread()
        if not in_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return
        signal.signal(signal.SIGINT, lambda *_: setattr(self, "halt", Status.INTERRUPTED))
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)
