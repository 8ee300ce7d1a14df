"""How hot loops are compiled. Users wait for it on their first run, so nothing is generated that is not called.

A *kernel* is called from Python, and cached on disk; its arrays and records arrive as `spans` and `references`. A
*subroutine* is compiled into each kernel that calls it; called from Python, it is the plain function. A *routine* is
compiled once, and kernels call it by its address.
"""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, wraps
from typing import Any

import numba
from numba.core import event
from numba.extending import lower_builtin, type_callable

from unserved.jit.folders import cache_folder
from unserved.jit.pipeline import OPTIONS, Pipeline, UnrollingPipeline, declare
from unserved.jit.references import refer

__all__ = ["address_of", "call", "inlined", "kernel", "refer", "subroutine", "unrolled_kernel"]

_CONFIG: Any = numba.config
_PLAIN: dict[int, Callable[..., int]] = {}  # the routines, where NUMBA_DISABLE_JIT is set


def kernel(function: Callable[..., Any], pipeline: type[Pipeline] = Pipeline) -> Any:
    if _CONFIG.DISABLE_JIT:
        return function
    options: dict[str, Any] = OPTIONS | {"pipeline_class": pipeline, "no_cfunc_wrapper": True}
    dispatcher = numba.njit(**options)(function)
    with _cached(function), suppress(RuntimeError):  # nowhere is writable
        dispatcher.enable_caching()

    @wraps(function)
    def run(*arguments: Any) -> Any:
        return dispatcher(*map(refer, arguments))

    return run


def unrolled_kernel(function: Callable[..., Any]) -> Any:
    """For long loops, such as over a large grid's lines. They run a quarter faster, and take longer to compile."""
    return kernel(function, UnrollingPipeline)


def subroutine(function: Callable[..., Any]) -> Any:
    declare(function, inline=False)
    return function


def inlined(function: Callable[..., Any]) -> Any:
    """A subroutine so short that a call would cost as much as its work."""
    declare(function, inline=True)
    return function


def address_of(routine: Callable[..., int], *examples: Any) -> int:
    """For `call`, with arguments like these: records and numbers. The routine returns a whole number."""
    if _CONFIG.DISABLE_JIT:
        _PLAIN[id(routine)] = routine
        return id(routine)
    return int(_compiled(routine, *(numba.typeof(refer(example)) for example in examples)).address)


def call(address: int, arguments: tuple[Any, ...]) -> int:
    return _PLAIN[address](*arguments)


type_callable(call)(lambda _: lambda address, arguments: numba.int64)


@lower_builtin(call, numba.int64, numba.types.BaseTuple)
def _jump(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kinds = signature.args[1]
    pointer = context.get_function_pointer_type(numba.types.ExternalFunctionPointer(numba.int64(*kinds), int))
    given = [builder.extract_value(values[1], position) for position in range(len(kinds))]
    return builder.call(builder.inttoptr(values[0], pointer), given)


@cache
def _compiled(routine: Callable[..., int], *kinds: Any) -> Any:
    with _cached(routine), suppress(RuntimeError):  # nowhere is writable
        return numba.cfunc(numba.int64(*kinds), cache=True, pipeline_class=Pipeline, **OPTIONS)(routine)
    return numba.cfunc(numba.int64(*kinds), pipeline_class=Pipeline, **OPTIONS)(routine)


@contextmanager
def _cached(function: Callable[..., Any]) -> Iterator[None]:
    usual = _CONFIG.CACHE_DIR
    try:
        _CONFIG.CACHE_DIR = cache_folder(function.__module__, usual)
        yield
    finally:
        _CONFIG.CACHE_DIR = usual


class _NoCollection(event.Listener):
    """The compiler makes millions of objects, and looking among them for garbage takes a tenth of its time."""

    depth, collecting = 0, False

    def on_start(self, _: Any) -> None:
        if not self.depth:
            self.collecting = gc.isenabled()
            gc.disable()
        self.depth += 1

    def on_end(self, _: Any) -> None:
        self.depth -= 1
        if self.collecting and not self.depth:
            gc.enable()


event.register("numba:compiler_lock", _NoCollection())
