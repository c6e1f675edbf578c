"""Routines through Numba's front end, into one LLVM module for each entry point.

Numba would optimise and assemble every function that it meets, and again within each caller. Here a routine is only
typed and lowered, and the entry point that takes it in is optimised once, as a whole.
"""

import operator
from collections.abc import Callable, Iterator
from functools import cache
from types import FunctionType
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba import types
from numba.core import compiler, typed_passes, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.compiler_machinery import PassManager
from numba.core.registry import cpu_target

from epilag.solver.llvm import transpose, vectors  # noqa: F401 (they give the stubs of `lanes` their meaning)
from epilag.solver.llvm.pointers import define, type_of

_OPTIONS = {"nopython": True, "error_model": "numpy", "_nrt": False, "fastmath": {"contract"}}


class _Fragment(JITCodeLibrary):
    """One routine's code, as it was lowered, and the libraries that it calls."""

    def add_ir_module(self, module: Any) -> None:
        self.text = str(module)

    def finalize(self) -> None:
        self._finalized = True


class _Compiler(compiler.CompilerBase):
    """Numba's passes, without those for closures, literals, arrays and exceptions, which no routine has."""

    def define_pipelines(self) -> list[PassManager]:
        passes = PassManager("routine")
        for step in (
            untyped_passes.TranslateByteCode,
            untyped_passes.FixupArgs,
            untyped_passes.IRProcessing,
            untyped_passes.ReconstructSSA,
            typed_passes.NopythonTypeInference,
            typed_passes.PreLowerStripPhis,
            typed_passes.NativeLowering,
            typed_passes.NoPythonBackend,
        ):
            passes.add_pass(step)
        passes.finalize()
        return [passes]


def _builtin(result: Callable[..., Any], emit: Callable[..., Any]) -> Callable[..., Any]:
    """A function of numbers, which are cast to its result's type. Numba's own compiles anew for each signature."""

    def function() -> None: ...

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = signature.return_type
        operands = [context.cast(builder, *pair, kind) for pair in zip(values, signature.args, strict=True)]
        return emit(context, builder, kind, *operands)

    define(function, lambda *kinds: result(*kinds)(*kinds), lower)
    return function


def _extreme(beats: Callable[..., Any]) -> Callable[..., Any]:
    def emit(context: Any, builder: Any, kind: Any, best: Any, *others: Any) -> Any:
        for other in others:
            wins = context.get_function(beats, types.boolean(kind, kind))(builder, (other, best))
            best = builder.select(wins, other, best)
        return best

    return _builtin(lambda *kinds: types.float64 if types.float64 in kinds else types.int64, emit)


_BUILTINS = {
    "max": _extreme(operator.gt),
    "min": _extreme(operator.lt),
    "int": _builtin(lambda _: types.int64, lambda *arguments: arguments[-1]),
}


@cache
def _lowered(function: Any, arguments: tuple[types.Type, ...], inline: bool) -> Any:
    flags = compiler.Flags()
    cpu_target.options.parse_as_flags(flags, _OPTIONS | {"forceinline": inline})
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    contexts = cpu_target.typing_context, cpu_target.target_context
    library = _Fragment(cpu_target.target_context.codegen(), function.__name__)
    copy = FunctionType(function.__code__, _BUILTINS | function.__globals__)
    return compiler.compile_extra(*contexts, copy, arguments, None, flags, {}, library, pipeline_class=_Compiler)


@cache
def _declare(function: Callable[..., Any], inline: bool) -> None:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = _lowered(function, signature.args, inline)
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, signature, values)

    define(function, lambda *kinds: _lowered(function, kinds, inline).signature, lower)


@global_compiler_lock
def module_of(function: Callable[..., float], name: str, routines: dict[Callable[..., Any], bool]) -> Any:
    """A function, with the types of its annotations and C's way of calling, and all the routines that it uses."""
    for routine, inline in routines.items():
        _declare(routine, inline)
    *arguments, _ = map(type_of, function.__annotations__.values())
    result = _lowered(function, tuple(arguments), True)
    module = llvm.parse_assembly(str(_wrapper(result, name)))
    for library in dict.fromkeys(_needed(result.library)):
        own = isinstance(library, _Fragment)
        module.link_in(llvm.parse_assembly(library.text) if own else library._get_module_for_linking(), not own)
    return module


def _needed(library: Any) -> Iterator[Any]:
    yield library
    for called in dict.fromkeys(library._linking_libraries if isinstance(library, _Fragment) else ()):
        yield from _needed(called)


def _wrapper(result: Any, name: str) -> ir.Module:
    context, signature = cpu_target.target_context, result.signature
    module = context.create_module(name)
    kind = ir.FunctionType(ir.DoubleType(), [context.get_value_type(argument) for argument in signature.args])
    wrapper = ir.Function(module, kind, name)
    builder = ir.IRBuilder(wrapper.append_basic_block())
    _, value = context.call_internal_no_propagate(builder, result.fndesc, signature, wrapper.args)
    builder.ret(context.cast(builder, value, signature.return_type, types.float64))
    return module
