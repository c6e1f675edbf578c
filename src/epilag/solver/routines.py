"""How functions on the types of epilag.solver.native are compiled.

Numba optimises and assembles every function that it meets, and again within each caller. A routine here is only
lowered, and the entry point that takes it in is optimised once, as a whole.
"""

from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba import types
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from epilag.compiled import cache_folder, source_digest, with_cache
from epilag.solver.native import type_of

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "fastmath": {"contract"}}


class _Fragment(JITCodeLibrary):
    """Code that is linked into other code, and never run by itself."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


@cache
def _lowered(function: Callable[..., Any], arguments: tuple[types.Type, ...], inline: bool) -> Any:
    flags = compiler.Flags()
    cpu_target.options.parse_as_flags(flags, _OPTIONS | {"nopython": True, "forceinline": inline})
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.no_rewrites = True
    contexts = cpu_target.typing_context, cpu_target.target_context
    library = _Fragment(cpu_target.target_context.codegen(), function.__name__)
    return compiler.compile_extra(*contexts, function, arguments, None, flags, {}, library)


def routine(function: Function, inline: bool = False) -> Function:
    """Let compiled code call a function."""

    class Typing(AbstractTemplate):
        key = function

        def generic(self, args: Any, _: Any) -> Any:
            return _lowered(function, tuple(map(types.unliteral, args)), inline).signature

    @lower_builtin(function, types.VarArg(types.Any))
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = _lowered(function, signature.args, inline)
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, signature, values)

    infer_global(function, types.Function(Typing))
    return function


def inlined(function: Function) -> Function:
    return routine(function, inline=True)


def solver_cache() -> Path:
    return cache_folder() / f"solver-{source_digest(Path(__file__).parent, b'')}"


@cache
def compiled(function: Callable[..., float]) -> Any:
    """Compile an entry point by its annotations, or load it from the cache. The result has an `address`."""
    *arguments, result = map(type_of, function.__annotations__.values())
    decorate = numba.cfunc(result(*arguments), cache=True, **_OPTIONS)
    return with_cache(partial(decorate, function), solver_cache())
