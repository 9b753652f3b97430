"""Where the points of a sweep run: here in turn, side by side, or on the caller's executor."""

from collections.abc import Generator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from queue import Empty, SimpleQueue
from threading import Event

from expansions._output.rows import SweepRow
from maxplus._support import Workers, thread_count

from .grid import Variant
from .question import Level, SweepQuestion, marked

Pending = list[tuple[Variant, list[Level]]]  # networks, each with the loads or rates still to do
Finished = Generator[dict[str, SweepRow], None, None]  # rows by key, as they come

_TICK_SECONDS = 0.5


def finished_rows(question: SweepQuestion, work: Pending, executor: Executor | None) -> Finished:
    """Closing the generator gives up the points that are left."""
    if len(work) > 1 and isinstance(executor, Workers):
        return _on_workers(question, work, executor)
    # The other solvers take much memory, and their linear algebra already has every core.
    if len(work) > 1 and thread_count() > 1 and all(question.simulates(v) for v, _ in work):
        return _side_by_side(question, work)
    return _in_turn(question, work, executor)


def _in_turn(question: SweepQuestion, work: Pending, executor: Executor | None) -> Finished:
    """Point by point, each spread over the cores or the executor by its solver."""
    for variant, levels in work:
        for level, row in zip(levels, question.rows(variant, levels, executor), strict=True):
            yield {question.key(variant, level): row}


def _side_by_side(question: SweepQuestion, work: Pending) -> Finished:
    """Several networks at once, so that the serial steps of one leave no core idle.

    Their simulations share a pool of their own: shutting that down is what interrupts them.
    """
    drivers, cores = (ThreadPoolExecutor(thread_count()) for _ in range(2))
    news: SimpleQueue[dict[str, SweepRow] | Future[None]] = SimpleQueue()
    stopped = Event()

    def drive(task: tuple[Variant, list[Level]]) -> None:
        for found in _in_turn(question, [task], cores):
            if stopped.is_set():
                return
            news.put(found)

    try:
        for task in work:
            drivers.submit(drive, task).add_done_callback(news.put)
        running = len(work)
        while running:
            try:
                item = news.get(timeout=_TICK_SECONDS)
            except Empty:
                item = {}
            if isinstance(item, Future):
                running -= 1
                item.result()
            else:
                yield item
    finally:
        stopped.set()
        for pool in (drivers, cores):
            pool.shutdown(wait=False, cancel_futures=True)


def _on_workers(question: SweepQuestion, work: Pending, workers: Workers) -> Finished:
    """One task for each network, so that its coefficients are computed once."""
    pending: dict[Future[list[SweepRow]], tuple[Variant, list[Level]]] = {}
    ended: SimpleQueue[Future[list[SweepRow]]] = SimpleQueue()
    try:
        for task in work:
            future = workers.submit(question.all_rows, *task)
            pending[future] = task
            future.add_done_callback(ended.put)
        while pending:
            try:
                future = ended.get(timeout=_TICK_SECONDS)
            except Empty:
                yield {}
                continue
            variant, levels = pending.pop(future)
            try:
                with workers.refusing_older():
                    rows = future.result()
            except Exception as error:  # the worker was lost, or the task could not be sent
                rows = [marked(question.blank_row(variant, level), error) for level in levels]
            yield {question.key(variant, x): row for x, row in zip(levels, rows, strict=True)}
    finally:
        for future in pending:
            future.cancel()
