"""Compiling with numba: cached on disk where that is possible, and free of the GIL."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar, cast

import numba
from llvmlite import binding, ir
from numba.extending import intrinsic

from tiptop_gpu.kernels.cache import ForgivingCache, cached

Function = TypeVar("Function", bound=Callable[..., Any])


@cache
def _name_runtime() -> None:
    """Tell LLVM where the C half of numba's runtime is. Saved code has its own copy of the compiled half."""
    from numba.core.runtime._nrt_python import c_helpers

    for name, address in c_helpers.items():
        binding.add_symbol(name if name.startswith("_") else f"NRT_{name}", address)


@cache
def _quick_result() -> Any:
    from numba.core.compiler import CompileResult

    find_all = CompileResult._find_referenced_environments

    class QuickResult(CompileResult):
        """Saved without the empty environments of numba's own routines, whose modules a load would import."""

        def _find_referenced_environments(self) -> list[Any]:
            return [each for each in find_all(self) if getattr(each, "consts", True)]

    return QuickResult


class _QuickCache(ForgivingCache):
    """Loads machine code without first importing all of numba's compiler, and SciPy's BLAS with it.

    That takes a third of a second, and a miss does it anyway. Loaded code needs only numba's runtime, unless
    it hashes text, which nothing here does. Where numba has changed its private names, its own way is taken.
    """

    def load_overload(self, *arguments: Any) -> Any:
        with suppress(Exception):
            _name_runtime()
            return self.stock._load_overload(*arguments)
        return super().load_overload(*arguments)

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            signature, result = arguments
            arguments = signature, _quick_result()(*result)
        super().save_overload(*arguments)


def _if_known(**options: bool) -> dict[str, Any]:
    """Keep those of numba's undocumented options that it still has. They only save time."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


def compiled(function: Function) -> Function:
    """Compile on first call. Without a writable cache folder, each process compiles for itself."""
    options = _if_known(no_cfunc_wrapper=True)
    return cast(
        Function, cached(numba.njit(nogil=True, error_model="numpy", **options)(function), _QuickCache)
    )


def helper(function: Function) -> Function:
    """Compile a step that only compiled code calls, to be inlined there."""
    options = _if_known(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False)
    return cast(Function, numba.njit(error_model="numpy", **options)(function))


def vectorized(function: Function) -> Function:
    """Compile a step that only compiled code calls, and whose sums may be taken in any order."""
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(
        Function, numba.njit(error_model="numpy", fastmath={"reassoc", "contract"}, **options)(function)
    )


def _prefetch(_typing: Any, array: Any, index: Any) -> Any:
    """Start loading `array[index]` into the cache, without waiting for it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), ir.IntType(8).as_pointer())
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
        instruction = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(instruction, [address, word(0), word(3), word(1)])  # read, keep close, data
        return context.get_dummy_value()

    return numba.void(array, numba.uint64), generate


prefetch: Any = intrinsic(_prefetch)
