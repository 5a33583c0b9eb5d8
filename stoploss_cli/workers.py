"""Many jobs on all cores. A worker that is killed costs only the job that it had."""

import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any, TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")

# Windows can wait for no more processes at once.
_MOST_WORKERS = 60
_TERMINATED = 143
# A worker knows its next tasks, so it need not wait for the parent; but the last few go to whoever is free.
_AHEAD, _FEW_LEFT = 3, 30


def _work(job: Callable[[Task], Result], tasks: Sequence[Task], pipe: Any, parents: Sequence[Any]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    # Without the inherited ends, the pipe closes when the parent dies, and the worker ends too.
    for end in parents:
        end.close()
    with suppress(EOFError, OSError):
        while True:
            pipe.send(job(tasks[pipe.recv()]))


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_parallel(
    job: Callable[[Task], Result], tasks: Sequence[Task]
) -> Generator[tuple[int, Result | None], None, None]:
    """Each task's place with its result, as they come; None if its worker died."""
    waiting = list(reversed(range(len(tasks))))
    workers: dict[Any, multiprocessing.Process] = {}
    busy: dict[Any, list[int]] = {}

    def start() -> Any:
        mine, theirs = multiprocessing.Pipe()
        worker = multiprocessing.Process(target=_work, args=(job, tasks, theirs, [*workers, mine]), daemon=True)
        worker.start()
        workers[mine] = worker
        theirs.close()
        return mine

    def give(pipe: Any) -> None:
        while waiting and len(busy.setdefault(pipe, [])) < (_AHEAD if len(waiting) > _FEW_LEFT else 1):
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
                place, result = busy[pipe].pop(0), None
                try:
                    result = pipe.recv()
                except (EOFError, OSError):
                    waiting += reversed(busy.pop(pipe))
                    workers.pop(pipe).join()
                    pipe.close()
                    pipe = start() if waiting else None
                give(pipe)
                yield place, result
    finally:
        signal.signal(signal.SIGTERM, usual)
        for worker in workers.values():
            worker.terminate()
            worker.join()
