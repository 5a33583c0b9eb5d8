"""Many jobs on all cores. A worker that is killed costs only the job that it had."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Generator, Sequence
from contextlib import closing, suppress
from itertools import zip_longest
from math import ceil
from multiprocessing.connection import wait
from typing import Any, TypeVar

from stoploss_cli.progress import listener, tell

Task = TypeVar("Task")
Result = TypeVar("Result")

# Windows can wait for no more processes at once.
_MOST_WORKERS = 60
_TERMINATED = 143
# A worker knows its next tasks, so it need not wait for the parent; but the last few go to whoever is free.
_AHEAD, _FEW_LEFT = 3, 30
# More tasks than this share their forks.
_MOST_FORKS = 64
# On macOS a fork is not safe, and Windows has none. On Linux, Python has not forked by default since 3.14.
CAN_FORK = sys.platform == "linux"


def _work(job: Callable[[Task], Result], tasks: Sequence[Task], pipe: Any, parents: Sequence[Any]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    listener.set(None)
    # Without the inherited ends, the pipe closes when the parent dies, and the worker ends too.
    for end in parents:
        end.close()
    with suppress(EOFError, OSError):
        while True:
            pipe.send(job(tasks[pipe.recv()]))


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_parallel(
    job: Callable[[Task], Result], tasks: Sequence[Task], *, afresh: bool = False
) -> Generator[tuple[int, Result | None], None, None]:
    """Each task's place with its result, as they come; None if its worker died.

    afresh: whether each task gets a new worker, so that no task finds what another has left.
    """
    context: Any = multiprocessing.get_context("fork" if CAN_FORK else None)
    waiting = list(reversed(range(len(tasks))))
    workers: dict[Any, multiprocessing.Process] = {}
    busy: dict[Any, list[int]] = {}

    def start() -> Any:
        mine, theirs = context.Pipe()
        worker = context.Process(target=_work, args=(job, tasks, theirs, [*workers, mine]), daemon=True)
        worker.start()
        workers[mine] = worker
        theirs.close()
        return mine

    def give(pipe: Any) -> None:
        while waiting and len(busy.setdefault(pipe, [])) < (1 if afresh or len(waiting) <= _FEW_LEFT else _AHEAD):
            busy[pipe].append(waiting.pop())
            with suppress(OSError):  # A dead worker shows when its answer is read.
                pipe.send(busy[pipe][-1])

    usual = signal.signal(signal.SIGTERM, lambda *_: sys.exit(_TERMINATED))
    try:
        for _ in range(min(usable_cores(), len(tasks), _MOST_WORKERS)):
            give(start())
        while owing := [pipe for pipe, places in busy.items() if places]:
            pipe: Any
            for pipe in wait(owing):
                place, result, has_died = busy[pipe].pop(0), None, False
                try:
                    result = pipe.recv()
                except (EOFError, OSError):
                    has_died = True
                if has_died or afresh:
                    waiting += reversed(busy.pop(pipe))
                    pipe.close()
                    workers.pop(pipe).join()
                    pipe = start() if waiting else None
                give(pipe)
                yield place, result
    finally:
        signal.signal(signal.SIGTERM, usual)
        for worker in workers.values():
            worker.terminate()
            worker.join()


def on_all_cores(job: Callable[[Task], Result], tasks: Sequence[Task], activity: str) -> list[Result | None]:
    """The results in order, with None where a worker died.

    Each batch is a fork of the caller. So it has the work that the caller has done, and none of another batch's, and
    its figures depend neither on timing nor on the number of cores. Where no fork can be made, they run here in turn.
    """
    is_in_charge = (
        threading.current_thread() is threading.main_thread() and not multiprocessing.current_process().daemon
    )
    size, results = ceil(len(tasks) / _MOST_FORKS) or 1, dict[int, Result | None]()
    batches = [range(start, min(start + size, len(tasks))) for start in range(0, len(tasks), size)]

    def run(batch: range) -> list[Result]:
        return [job(tasks[place]) for place in batch]

    if CAN_FORK and is_in_charge and tasks[1:]:
        done = in_parallel(run, batches, afresh=True)
    else:
        done = ((number, run(batch)) for number, batch in enumerate(batches))
    tell(activity)
    with closing(done):
        for number, of_batch in done:
            results |= zip_longest(batches[number], of_batch or ())
            tell(f"{activity}: {len(results):,} of {len(tasks):,}")
    return [results[place] for place in range(len(tasks))]
