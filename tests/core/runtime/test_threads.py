import threading

import pytest

from headmorph.core import HeadMorphError
from headmorph.core.runtime import (
    joint_steps,
    map_steps,
    run_to_end,
    threaded_map,
    threads_allowed,
    warm_up,
)


def counting(count):
    yield from range(count)
    return count


def refuse(_):
    raise HeadMorphError("No.")


def test_without_leave_each_step_makes_one_call_on_the_callers_thread():
    with threads_allowed(2):
        pass
    calls, counts = [], []
    warm_up(calls.append, "never")
    steps = map_steps(lambda _: calls.append(threading.current_thread()), range(3))
    run_to_end(steps, lambda _: counts.append(len(calls)))
    assert counts == [0, 1, 2, 3]
    assert set(calls) == {threading.current_thread()}


def test_with_leave_calls_run_at_once_and_no_thread_is_left():
    before, meeting = threading.active_count(), threading.Barrier(2, timeout=20)
    with threads_allowed(2):
        assert sorted(threaded_map(lambda _: meeting.wait(), range(2))) == [0, 1]
    assert threading.active_count() == before


@pytest.mark.parametrize("count", [1, 2])
def test_results_keep_their_order_and_errors_reach_the_caller(count):
    with threads_allowed(count):
        assert run_to_end(joint_steps(map(counting, (900, 0, 2)))) == [900, 0, 2]
        nested = map_steps(lambda n: sum(threaded_map(abs, range(n))), range(5))
        assert run_to_end(nested) == [0, 0, 1, 3, 6]
        warm_up(refuse, 0)
        with pytest.raises(HeadMorphError):
            run_to_end(map_steps(refuse, range(3)))
