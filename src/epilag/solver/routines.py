"""Functions that run compiled. They are plain Python on the types of `native` and `lanes`."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from epilag.solver.compiler.machine import address_of

Function = TypeVar("Function", bound=Callable[..., Any])

_ROUTINES: dict[Callable[..., Any], bool] = {}  # and whether each is inlined


def routine(function: Function) -> Function:
    """Let compiled code call a function."""
    _ROUTINES[function] = False
    return function


def inlined(function: Function) -> Function:
    _ROUTINES[function] = True
    return function


def compiled(function: Callable[..., float]) -> int:
    """The address of an entry point, compiled by its annotations or loaded from the cache."""
    name = f"{function.__module__}.{function.__name__}"
    return address_of(name, partial(_lower, function, name))


def _lower(function: Callable[..., float], name: str) -> Any:
    from epilag.solver.compiler.frontend import module_of  # only now, since Numba takes a second to start

    return module_of(function, name, _ROUTINES.copy())
