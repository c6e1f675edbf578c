"""Step blocks on several threads, of which the caller's is one.

Waking an idle core can take milliseconds. So the caller never waits for a thread to start: it works at once, and the
others take their share of the runs when they come.
"""

import _thread
import ctypes
from collections.abc import Callable
from threading import Event

from epilag.solver.llvm.routines import compiled
from epilag.solver.stepper.block import Block
from epilag.solver.stepper.loop import solve

_Solve = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p, ctypes.c_int64)
# The caller comes back to Python after so many rounds, some 20 ms, to notice Ctrl-C.
_ROUNDS, _ROUNDS_WITH_MEANS, _ALL_ROUNDS = 2**15, 2**11, 2**62


def step_blocks(new_block: Callable[[], Block], count: int) -> None:
    """Solve the batch that `count` new blocks share."""
    step, own, endings = _Solve(compiled(solve)), new_block(), []

    def work(_keep_alive: Block, address: int, ending: Event) -> None:
        try:
            step(address, _ALL_ROUNDS)
        finally:
            ending.set()

    try:
        for _ in range(count - 1):
            block, ending = new_block(), Event()
            _thread.start_new_thread(work, (block, block.address, ending))  # `Thread.start` would wait
            endings.append(ending)
        while step(own.address, _ROUNDS_WITH_MEANS if own.averages.count else _ROUNDS):
            pass
    except BaseException:
        own.batch.counter[0] = own.batch.count  # the others end with the runs that they hold
        raise
    finally:
        for ending in endings:
            ending.wait()
