"""The executor, with tasks that need no graph."""

import asyncio
import threading
from contextlib import closing

import pytest

from motifbase.execution.executor import Executor, Threads
from motifbase.kernels.pausing import Pause
from motifbase.model.deadline import Deadline
from motifbase.model.errors import TimedOut
from motifbase.model.memory import MemoryPool
from tests.processes import wait_until


@pytest.fixture
def threads():
    with closing(Threads(1, 4, memory=MemoryPool(1 << 30))) as threads:
        yield threads


class Scripted:
    """Each turn gives the next output, or what calling it gives."""

    def __init__(self, threads, outputs, patient=False):
        self.threads, self.patient, self.finished, self.left = threads.computing, patient, False, list(outputs)

    def take_turn(self, seconds):
        output = self.left.pop(0)
        self.finished = not self.left
        return output() if callable(output) else output


def outputs_of(executor, *tasks):
    async def gather():
        return [output async for output in executor.turns(tasks)]

    return asyncio.run(gather())


def test_a_short_task_does_not_wait_for_a_long_one(threads):
    long, short = Scripted(threads, range(1000)), Scripted(threads, ["a", lambda: len(long.left)])
    outputs = outputs_of(Executor(threads, Deadline()), long, short)
    assert len(outputs) == 1002
    assert 990 < max(output for output in outputs[:20] if output != "a") < 1000


def test_tasks_go_no_faster_than_their_outputs_are_taken(threads):
    task, executor = Scripted(threads, range(100)), Executor(threads, Deadline())

    async def take_one():
        await anext(turns := executor.turns([task]))
        await asyncio.sleep(0.1)
        await turns.aclose()

    asyncio.run(take_one())
    assert len(task.left) == 98


@pytest.mark.parametrize("patient", [False, True])
def test_only_a_patient_task_gets_turns_after_the_deadline(threads, patient):
    executor = Executor(threads, Deadline())
    outputs = outputs_of(executor, Scripted(threads, [1, executor.deadline.cancel, 3], patient))
    assert (outputs, executor.lost_a_turn) == ([1, None, 3] if patient else [1, None], False)


def test_a_stuck_turn_is_given_up_and_holds_its_place_until_it_is_interrupted(threads):
    free, events = threading.Event(), []
    executor = Executor(threads, Deadline(), lambda: events.append("idle"))
    stuck = Scripted(threads, [lambda: executor.deadline.cancel() or free.wait(60)])
    assert (outputs_of(executor, stuck), executor.lost_a_turn, events) == ([], True, [])
    executor.close(free.set, lambda: events.append("freed"), lambda: events.append("released"))
    wait_until(lambda: events == ["freed", "idle", "released"])


@pytest.mark.parametrize("anytime", [False, True])
def test_pausable_work_moves_between_the_pools_and_only_anytime_work_outlives_the_deadline(threads, anytime):
    executor, seen = Executor(threads, Deadline()), []

    def work():
        for pause in (Pause.SHORT, Pause.LONG, Pause.SHORT):
            seen.append(threading.current_thread().name.partition("_")[0])
            yield pause
        executor.deadline.cancel()
        yield Pause.SHORT
        return "best so far"

    if anytime:
        assert asyncio.run(executor.finish(work(), anytime)) == "best so far"
    else:
        with pytest.raises(TimedOut):
            asyncio.run(executor.finish(work()))
    assert seen == ["blocking", "search", "blocking"]


class EveryThird:
    def __init__(self, tasks):
        self.tasks, self.round, self.saved = tasks, [], []

    def add(self, output):
        self.round.append(output)

    def is_due(self):
        return len(self.round) >= 3

    def take(self):
        checkpoint, self.round = (self.round, [output for task in self.tasks for output in task.left]), []
        return lambda: self.saved.append(checkpoint)


def test_each_checkpoint_holds_exactly_what_is_no_longer_to_do(threads):
    tasks = [Scripted(threads, range(10)), Scripted(threads, range(10, 25))]
    checkpoints, done = EveryThird(tasks), []
    asyncio.run(Executor(threads, Deadline()).run_with_checkpoints(tasks, checkpoints))
    for outputs, left in checkpoints.saved:
        done += outputs
        assert sorted(done + left) == list(range(25))
    assert (len(checkpoints.saved) > 3, len(done)) == (True, 25)


def test_a_round_that_lost_a_turn_is_not_saved(threads):
    def lost():
        raise TimedOut

    checkpoints = EveryThird(tasks := [Scripted(threads, [0, 1, 2, 3, 4, 5, lost, 7])])
    with pytest.raises(TimedOut):
        asyncio.run(Executor(threads, Deadline()).run_with_checkpoints(tasks, checkpoints))
    assert all(7 in left and lost in left for _, left in checkpoints.saved) and checkpoints.saved
