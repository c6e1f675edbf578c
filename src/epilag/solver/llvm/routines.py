"""Functions that run compiled. They are plain Python on the types of `structs` and `lanes`."""

import os
import sys
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from functools import partial
from subprocess import DEVNULL, PIPE, Popen
from typing import Any, TypeVar

from epilag.solver.llvm.machine import address_of, is_cached

Function = TypeVar("Function", bound=Callable[..., Any])

_ROUTINES: dict[Callable[..., Any], bool] = {}  # and whether each is inlined
# The worker ends when its input closes, which it does however this process ends.
_WORKER = """
import os, pkgutil, sys, threading
threading.Thread(target=lambda: (os.read(0, 1), os._exit(0)), daemon=True).start()
from epilag.solver.llvm.routines import compiled
for name in sys.argv[1:]:
    compiled(pkgutil.resolve_name(name))
"""


def routine(function: Function) -> Function:
    """Let compiled code call a function."""
    _ROUTINES[function] = False
    return function


def inlined(function: Function) -> Function:
    _ROUTINES[function] = True
    return function


def compiled(function: Callable[..., float]) -> int:
    """The address of an entry point, compiled by its annotations or loaded from the cache."""
    return address_of(_name_of(function), partial(_lower, function))


def compile_all(functions: Iterable[Callable[..., float]], cores: int) -> None:
    """Given a second core, another process works from the end of the list. What it has cached in time is not redone."""
    missing = [function for function in functions if not is_cached(_name_of(function))]
    with ExitStack() as stack:
        if cores > 1 and missing[1:] and sys.executable and not hasattr(sys, "frozen"):
            command = [sys.executable, "-P", "-c", _WORKER, *map(_name_of, missing[:0:-1])]
            environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
            with suppress(OSError):
                stack.enter_context(Popen(command, env=environment, stdin=PIPE, stderr=DEVNULL))
        for function in missing:
            compiled(function)


def _name_of(function: Callable[..., float]) -> str:
    return f"{function.__module__}.{function.__name__}"


def _lower(function: Callable[..., float]) -> Any:
    from epilag.solver.llvm.frontend import module_of  # only now, since Numba takes a second to start

    return module_of(function, _name_of(function), _ROUTINES.copy())
