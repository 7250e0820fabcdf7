"""An interrupt or a failure leaves nothing on the cluster, whenever it comes.

Each test holds on to the exception, as a notebook does, and so to the futures in its frames.
"""

import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from distributed import Client, Future
from oracles import random_pattern
from processes import wait_until

import multigibbs as mg
from multigibbs.runtime import tasks
from multigibbs.runtime.process import holding_interrupts

TASKS_IN_TREE = 10


@pytest.fixture(autouse=True)
def keyboard():
    """Makes SIGINT raise, also in a background job, and checks that the handler is put back."""
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, usual) is signal.default_int_handler


@pytest.fixture
def client(process_cluster):
    with Client(process_cluster) as client:
        yield client


def tree(*root_arguments):
    """A root on three branches of two leaves each."""
    leaves = [tasks.task(time.sleep, 0.1) for _ in range(6)]
    branches = [tasks.task(len, needs=leaves[n : n + 2]) for n in (0, 2, 4)]
    return tasks.task(len, *root_arguments, needs=branches)


def wait_until_empty(client):
    # Messages keep their order, so all that was sent before this task has reached the scheduler.
    assert client.gather(client.map(abs, [-1], pure=False)) == [1]
    wait_until(lambda: not client.cluster.scheduler.tasks, seconds=20)


@pytest.mark.parametrize("nth", [1, 3, 5, TASKS_IN_TREE])
def test_an_interrupt_while_a_task_is_being_sent(client, monkeypatch, nth):
    def submit(*arguments, **how):
        future = ordinary(*arguments, **how)
        sent.append(future.key)
        if len(sent) == nth:
            signal.raise_signal(signal.SIGINT)
        return future

    ordinary, sent = client.submit, []
    monkeypatch.setattr(client, "submit", submit)
    with pytest.raises(KeyboardInterrupt) as _held:
        tasks.run([tree()])
    assert len(sent) == nth
    wait_until_empty(client)


def test_an_interrupt_while_a_future_is_being_freed_is_heard(client, monkeypatch):
    def free(future):
        ordinary(future)
        if threading.current_thread() is threading.main_thread() and not raised:
            raised.append(True)
            signal.raise_signal(signal.SIGINT)

    ordinary, raised = Future.__del__, []
    monkeypatch.setattr(Future, "__del__", free)
    with pytest.raises(KeyboardInterrupt) as _held:
        tasks.run([tree()])
    wait_until_empty(client)


@pytest.mark.parametrize("argument", [threading.Lock(), "a"], ids=["unsendable", "failing"])
def test_a_bad_task_cancels_the_rest(client, argument):
    with pytest.raises(TypeError) as _held:
        tasks.run([tasks.task(time.sleep, 0.1), tree(argument)])
    wait_until_empty(client)


def test_an_interrupt_cancels_an_envelope_test(client):
    def interrupt_once_busy():
        wait_until(lambda: len(client.cluster.scheduler.tasks) >= 100)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=interrupt_once_busy, daemon=True).start()
    with pytest.raises(KeyboardInterrupt) as _held:
        mg.envelope_test(random_pattern(0, [9000]), r=[40], null="csr", n_sim=500, batch_size=1)
    wait_until_empty(client)


def test_a_second_interrupt_is_not_held():
    survived = []
    with pytest.raises(KeyboardInterrupt), holding_interrupts():
        for n in range(3):
            signal.raise_signal(signal.SIGINT)
            survived.append(n)
    assert survived == [0]


def test_tasks_can_be_sent_from_another_thread(client):
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(tasks.run, [tree()]).result() == [3]
