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


def _work(job: Callable[[Task], Result], own: Any, parents: Sequence[Any]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    # Without the inherited ends, the pipe closes when the parent dies, and the worker ends too.
    for end in parents:
        end.close()
    with suppress(EOFError, OSError):
        while True:
            own.send(job(own.recv()))


def in_parallel(
    job: Callable[[Task], Result], tasks: Sequence[Task]
) -> Generator[tuple[int, Result | None], None, None]:
    """Each task's place with its result, as they come; None if its worker died."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    waiting = list(reversed(range(len(tasks))))
    workers: dict[Any, multiprocessing.Process] = {}
    busy: dict[Any, int] = {}

    def start() -> Any:
        mine, theirs = multiprocessing.Pipe()
        workers[mine] = multiprocessing.Process(target=_work, args=(job, theirs, [*workers, mine]), daemon=True)
        workers[mine].start()
        theirs.close()
        return mine

    def give(pipe: Any) -> None:
        busy[pipe] = waiting.pop()
        with suppress(OSError):  # A dead worker shows when its answer is read.
            pipe.send(tasks[busy[pipe]])

    usual = signal.signal(signal.SIGTERM, lambda *_: sys.exit(_TERMINATED))
    try:
        for _ in range(min(cores, len(tasks), _MOST_WORKERS)):
            give(start())
        while busy:
            pipe: Any
            for pipe in wait(list(busy)):
                place, result = busy.pop(pipe), None
                try:
                    result = pipe.recv()
                except (EOFError, OSError):
                    workers.pop(pipe).join()
                    pipe.close()
                    pipe = start() if waiting else None
                if waiting:
                    give(pipe)
                yield place, result
    finally:
        signal.signal(signal.SIGTERM, usual)
        for worker in workers.values():
            worker.terminate()
            worker.join()
