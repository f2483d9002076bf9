"""Run tasks on any executor, even one that breaks or is shut down on the way."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

T = TypeVar("T")


def submitted(executor: Executor, task: Callable[..., T], *arguments: Any) -> Future[T]:
    """The task's future. If the executor refuses the task, the future holds that error."""
    try:
        return executor.submit(task, *arguments)
    except Exception as error:
        failed: Future[T] = Future()
        failed.set_exception(error)
        return failed


def as_ended(futures: Iterable[Future[T]]) -> Iterator[Future[T]]:
    """Each future as it ends. `as_completed` would wait for ever for one that was cancelled."""
    ended: SimpleQueue[Future[T]] = SimpleQueue()
    waiting = 0
    for future in futures:
        future.add_done_callback(ended.put)
        waiting += 1
    while waiting:
        try:
            future = ended.get(timeout=0.1)  # On Windows, Ctrl-C cannot end an untimed wait.
        except Empty:
            continue
        waiting -= 1
        yield future
