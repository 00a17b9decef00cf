"""Inner loops as machine code, which is kept on disk so that only a first run needs numba.

Importing numba and reading its own cache takes as long as receiving minutes of signal. So a kernel
is compiled to a plain C function, which llvmlite links and ctypes calls. In return a kernel must do
without numba's runtime: it cannot raise, and has only `scratch` to make an array with. It takes
numbers and contiguous arrays, and may call plain functions and read its module's constants.
"""

import ctypes
import hashlib
import os
import struct
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, wraps
from pathlib import Path
from threading import Lock
from types import CodeType, FunctionType
from typing import Any, ParamSpec, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from rmode_host.ais.loops import Kind

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

_START_OF: Any = (ctypes.c_char * 0).from_buffer
_DIGEST_BYTES = hashlib.sha256().digest_size
_listeners: list[Callable[[], None]] = []
_loading = Lock()
_linked: list[object] = []
"""Machine code lasts only as long as its owner."""


def compiled(kernel: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """For a function that returns None, an int, or a NamedTuple of ints and floats."""
    returns = kernel.__annotations__["return"]
    fields = [] if returns is None else getattr(returns, "__annotations__", {"": int}).values()
    results = struct.Struct("".join("q" if each is int else "d" for each in fields))
    room = ctypes.c_double * len(fields)
    versions: dict[tuple[Kind, ...], Callable[..., None]] = {}

    @wraps(kernel)
    def call(*arguments: Any) -> object:
        kinds: list[Kind] = []
        words: list[object] = [found := room(), found]
        for each in arguments:
            if isinstance(each, np.ndarray):
                kinds.append((each.dtype, each.ndim))
                try:
                    words.append(_START_OF(each))
                except TypeError:
                    words.append(_start_of_read_only(each))
                words += each.shape
            else:
                kinds.append(float if isinstance(each, float) else int)
                words.append(each)
        if not (version := versions.get(signature := tuple(kinds))):
            with _loading:
                version = _load(cast(FunctionType, kernel), signature, results.format)
            versions[signature] = version
        version(*words)
        return returns and returns(*results.unpack(found))

    return cast(Callable[_Arguments, _Result], call)


@contextmanager
def when_compiling(tell: Callable[[], None]) -> Iterator[None]:
    """Call `tell`, once, if a kernel is not in the cache and the user must wait for it."""
    _listeners.append(once := cache(tell))
    try:
        yield
    finally:
        _listeners.remove(once)


def _start_of_read_only(array: NDArray[Any]) -> int:
    if not array.flags.c_contiguous:
        raise ValueError("a kernel takes only contiguous arrays")
    return array.ctypes.data


def _load(kernel: FunctionType, signature: tuple[Kind, ...], results: str) -> Callable[..., None]:
    """Each signature and processor has one file, which a changed kernel writes over."""
    used = dict(_used_by(kernel))
    source = _digest(*map(_contents, used.values()), results, _own_source())
    name = f"{kernel.__module__}.{kernel.__name__}.{_digest(signature, _machine()).hex()[:16]}.o"
    paths = [folder / name for folder in _cache_folders(kernel)]
    kept = next(filter(None, (_read(path, source) for path in paths)), None)
    address = kept and _link(kept)
    if not address:
        for tell in _listeners:
            tell()
        from rmode_host.ais.compiler import compile_kernel

        helpers = [each for each in used.values() if isinstance(each, FunctionType)]
        function, code = compile_kernel(kernel, helpers, signature, results, _machine())
        if address := _link(code):
            _keep(paths, _digest(source, code) + code)
        else:  # This numba calls on its runtime after all.
            _linked.append(function)
            address = function.address
    types: list[Any] = [ctypes.c_void_p] * 2
    for kind in signature:
        if isinstance(kind, tuple):
            types += [ctypes.c_void_p] + [ctypes.c_ssize_t] * kind[1]
        else:
            types.append(ctypes.c_double if kind is float else ctypes.c_ssize_t)
    return ctypes.CFUNCTYPE(None, *types)(address)


def _used_by(function: FunctionType) -> Iterator[tuple[str, object]]:
    """Itself, and every global that it or a function that it calls reads, by name."""
    yield f"{function.__module__}.{function.__name__}", function
    function = getattr(function, "__wrapped__", function)
    for name in (name for code in _nested(function.__code__) for name in code.co_names):
        value = function.__globals__.get(name)
        if isinstance(value, FunctionType):
            yield from _used_by(value)
        elif value is not None:
            yield f"{function.__module__}.{name}", value


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for each in code.co_consts:
        if isinstance(each, CodeType):
            yield from _nested(each)


def _contents(value: object) -> object:
    """All that the compiler takes from a global, in a form that is the same in every run."""
    if isinstance(value, FunctionType):
        value = getattr(value, "__wrapped__", value)
        return value.__defaults__, [
            (code.co_code, code.co_names, [c for c in code.co_consts if type(c) is not CodeType])
            for code in _nested(value.__code__)
        ]
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.shape, _digest(value.tobytes())
    return getattr(value, "_fields", None), getattr(value, "__name__", value)


def _digest(*parts: object) -> bytes:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part if isinstance(part, bytes) else repr(part).encode())
    return digest.digest()


@cache
def _own_source() -> bytes:
    return Path(__file__).with_name("compiler.py").read_bytes()


@cache
def _machine() -> tuple[str, str, str]:
    """The system, the processor and its features."""
    import llvmlite.binding as llvm

    features = ""
    with suppress(RuntimeError):
        features = llvm.get_host_cpu_features().flatten()
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def _cache_folders(kernel: FunctionType) -> list[Path]:
    folders = [Path(chosen)] if (chosen := os.environ.get("NUMBA_CACHE_DIR")) else []
    folders.append(Path(kernel.__code__.co_filename).with_name("__pycache__"))
    users = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    with suppress(RuntimeError):  # A service's account may have no home.
        folders.append(Path(users or Path.home() / ".cache", "rmode", "kernels"))
    return folders


def _read(path: Path, source: bytes) -> bytes | None:
    """None if it is missing, damaged or of another source."""
    try:
        kept = path.read_bytes()
    except OSError:
        return None
    code = kept[_DIGEST_BYTES:]
    return code if kept.startswith(_digest(source, code)) else None


def _keep(paths: list[Path], contents: bytes) -> None:
    """In the first place that takes it. Runs that write at once each leave a whole file."""
    for path in paths:
        draft = path.with_suffix(f".{os.getpid()}")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(contents)
            draft.replace(path)
            return
        except OSError:
            with suppress(OSError):
                draft.unlink()


def _link(code: bytes) -> int | None:
    """The address of its function, or None if it needs more than the C library."""
    import llvmlite.binding as llvm

    builder = llvm.JITLibraryBuilder().add_object_img(code).add_current_process()
    try:
        library = builder.export_symbol("kernel").link(_linker(), os.urandom(8).hex())
    except RuntimeError:
        return None
    _linked.append(library)
    return int(library["kernel"])


@cache
def _linker() -> object:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.create_lljit_compiler(suppress_errors=True)
