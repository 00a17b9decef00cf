"""The part of `compiled` that needs numba, which is imported only when the cache fails."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import Any, cast

import llvmlite.binding as llvm
import numba
from numba.extending import intrinsic, lower_builtin, overload, type_callable

from rmode_host.ais.loops import Constant, Kind, scratch

types: Any = numba.types

_OPTIONS: Any = {
    "_nrt": False,  # No reference counts, and no heap.
    "error_model": "numpy",
    # Enough freedom to vectorise sums, without the promise that no value is NaN.
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
}
_ALIGNMENT = 64


def compile_kernel(
    kernel: Callable[..., object],
    helpers: Iterable[Callable[..., object]],
    signature: Sequence[Kind],
    results: str,
    machine: tuple[str, str, str],
) -> tuple[Any, bytes]:
    """numba's C function, and an object file in which it is named `kernel`.

    It takes where to put the results, as floats and as integers; then the arguments, with an array
    as its address and its shape. `results` has a "d" for each float and a "q" for each integer.
    """
    for helper in helpers:
        if helper is not scratch:
            _let_kernels_call(helper)
    function = _c_function(kernel, signature, results)

    module = llvm.parse_assembly(function.inspect_llvm())
    for each in module.functions:
        if each.name == function.native_name:
            each.name = "kernel"
        elif not each.is_declaration:
            each.linkage = "internal"
    triple, processor, features = machine
    target = llvm.Target.from_triple(triple).create_target_machine(
        processor, features, opt=3, jit=True
    )
    # With all else private, LLVM can see that nothing raises, and drops the code to report it.
    passes = llvm.create_new_module_pass_manager()
    passes.add_ipsccp_pass()
    passes.add_simplify_cfg_pass()
    passes.add_global_dead_code_eliminate_pass()
    passes.run(module, llvm.create_pass_builder(target, llvm.create_pipeline_tuning_options()))
    return function, target.emit_object(module)


def _c_function(kernel: Callable[..., object], signature: Sequence[Kind], results: str) -> Any:
    parameters = {"d": types.CPointer(numba.float64), "q": types.CPointer(numba.int64)}
    arguments = []
    for place, kind in enumerate(signature):
        name = f"argument_{place}"
        if isinstance(kind, tuple):
            shape = [f"{name}_{axis}" for axis in range(kind[1])]
            parameters[name] = types.CPointer(numba.from_dtype(kind[0]))
            parameters |= dict.fromkeys(shape, numba.intp)
            arguments.append(f"array_at({name}, ({', '.join(shape)},))")
        else:
            parameters[name] = numba.float64 if kind is float else numba.intp
            arguments.append(name)
    places = ", ".join(f"{kind}[{place}]" for place, kind in enumerate(results)) or "_"
    scope = {"kernel": kernel, "array_at": _array_at, "__name__": __name__}
    exec(f"def entry({', '.join(parameters)}): {places} = kernel({', '.join(arguments)})", scope)
    return numba.cfunc(numba.void(*parameters.values()), **_OPTIONS)(scope["entry"])


@cache
def _let_kernels_call(function: Callable[..., object]) -> None:
    plain = getattr(function, "__wrapped__", function)
    each_own = Constant in plain.__annotations__.values()
    overload(function, jit_options=_OPTIONS, strict=False, prefer_literal=each_own)(
        lambda *_: plain
    )


def _reserve(context: Any, builder: Any, signature: Any, arguments: Any) -> object:
    """`scratch`, in the frame of the function that calls it."""
    kind, shape = signature.return_type, arguments[0]
    count = context.get_constant(numba.intp, 1)
    for axis in range(kind.ndim):
        count = builder.mul(count, builder.extract_value(shape, axis))
    start = builder.alloca(context.get_data_type(kind.dtype), count)
    start.align = _ALIGNMENT
    return _array(context, builder, kind, start, shape)


type_callable(scratch)(
    lambda _: lambda shape, dtype: types.Array(dtype.instance_type, len(shape), "C")
)
cast(Any, lower_builtin)(scratch, types.BaseTuple, types.NumberClass)(_reserve)


def _type_array_at(_: object, start: Any, shape: Any) -> tuple[object, object]:
    kind = types.Array(start.dtype, len(shape), "C")
    return kind(start, shape), lambda context, builder, _, given: _array(
        context, builder, kind, *given
    )


_array_at = intrinsic(_type_array_at)
"""As `numba.carray`, which needs the runtime."""


def _array(context: Any, builder: Any, kind: Any, start: object, shape: object) -> object:
    """Over memory that numba does not own."""
    size = context.get_constant(numba.intp, kind.dtype.bitwidth // 8)
    lengths, strides = [builder.extract_value(shape, axis) for axis in range(kind.ndim)], [size]
    for length in reversed(lengths[1:]):
        strides.insert(0, builder.mul(strides[0], length))
    array = context.make_array(kind)(context, builder)
    context.populate_array(
        array, data=start, shape=lengths, strides=strides, itemsize=size, meminfo=None
    )
    return array._getvalue()
