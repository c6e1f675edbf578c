"""Machine code: optimised from LLVM's form, kept as object files in the cache, and loaded into this process.

Loading needs llvmlite alone, which imports ten times faster than Numba starts.
"""

import contextlib
import hashlib
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm

from epilag.cache import cache_folder, processor, source_digest
from epilag.files.writing import atomic

_SOLVER = Path(__file__).parents[1]
_CHECKSUM = hashlib.sha256().digest_size
_LOCK = threading.Lock()
_ADDRESSES: dict[str, int] = {}


def address_of(name: str, build: Callable[[], Any]) -> int:
    """Where a function lies in memory. If it is not cached, `build` gives an LLVM module that defines it."""
    with _LOCK:
        if name not in _ADDRESSES:
            code = _read(_path_of(name))
            if not code:
                code = _assemble(build(), name)
                _write(_path_of(name), code)
            _engine().add_object_file(llvm.ObjectFileRef.from_data(code))
            _engine().finalize_object()
            _ADDRESSES[name] = _engine().get_function_address(name)
        return _ADDRESSES[name]


def is_cached(name: str) -> bool:
    return name in _ADDRESSES or _path_of(name).exists()


def _path_of(name: str) -> Path:
    return cache_folder() / f"solver-{source_digest(_SOLVER)}" / f"{name}.code"


def _new_target() -> Any:
    """The settings of Numba's own JIT compiler, with which code may be loaded at any address."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    relocation = "static" if target.name.startswith("x86") else "pic" if target.name.startswith("ppc") else "default"
    return target.create_target_machine(*processor(), opt=3, reloc=relocation, jit=True)


@cache
def _engine() -> Any:
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), _new_target())


def _assemble(module: Any, name: str) -> bytes:
    target = _new_target()
    module.triple, module.data_layout = target.triple, str(target.target_data)
    for symbol in (*module.functions, *module.global_variables):
        if not symbol.is_declaration and symbol.name != name:
            symbol.linkage = "internal"
    module.verify()
    for level in (1, 3):  # the light pass first makes the stepper a twentieth faster
        options = llvm.create_pipeline_tuning_options(speed_level=level)
        options.loop_vectorization = options.slp_vectorization = False  # the vectors are explicit
        passes = llvm.create_pass_builder(target, options)
        passes.getModulePassManager().run(module, passes)
    return target.emit_object(module)


def _read(path: Path) -> bytes:
    """A file's code, or nothing if it is missing or damaged."""
    with contextlib.suppress(OSError):
        content = path.read_bytes()
        if content[:_CHECKSUM] == hashlib.sha256(content[_CHECKSUM:]).digest():
            return content[_CHECKSUM:]
    return b""


def _write(path: Path, code: bytes) -> None:
    """A full disk only costs the next process a compilation."""
    with contextlib.suppress(OSError), atomic(path) as draft:
        draft.write_bytes(hashlib.sha256(code).digest() + code)
