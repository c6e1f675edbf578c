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
from epilag.solver.stiff.loop import solve_stiff
from epilag.solver.stiff.workspace import new_workspace

Stepper = Callable[[int], float]  # steps one block for so many rounds, and returns 0 once no run is left

_Solve = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p, ctypes.c_int64)
_SolveStiff = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64)
# The caller comes back to Python after so many rounds, some 20 ms, to notice Ctrl-C.
_ROUNDS, _ROUNDS_WITH_MEANS, _ALL_ROUNDS = 2**15, 2**11, 2**62


def explicit_stepper(block: Block) -> Stepper:
    step = _Solve(compiled(solve))
    return lambda rounds: step(block.address, rounds)


def implicit_stepper(block: Block) -> Stepper:
    """Its rounds take longer, the more so in a large model, so it takes fewer at a time."""
    step, work = _SolveStiff(compiled(solve_stiff)), new_workspace(block.layout.size)
    return lambda rounds: step(block.address, work.address, max(1, rounds // (4 + block.layout.size**2 // 4)))


def step_blocks(new_block: Callable[[], Block], count: int, stepper: Callable[[Block], Stepper]) -> None:
    """Solve the batch that `count` new blocks share."""
    own, endings = new_block(), []
    step = stepper(own)

    def work(step: Stepper, ending: Event) -> None:
        try:
            step(_ALL_ROUNDS)
        finally:
            ending.set()

    try:
        for _ in range(count - 1):
            ending = Event()
            _thread.start_new_thread(work, (stepper(new_block()), ending))  # `Thread.start` would wait
            endings.append(ending)
        while step(_ROUNDS_WITH_MEANS if own.averages.count else _ROUNDS):
            pass
    except BaseException:
        own.batch.counter[0] = own.batch.count  # the others end with the runs that they hold
        raise
    finally:
        for ending in endings:
            ending.wait()
