"""Numba's pipeline, without what kernels do not need.

Left to itself, Numba optimises each function that it meets and makes machine code of it, and does so again inside every
caller. Here a subroutine is only translated; LLVM sees each kernel once, whole.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import binding
from numba import types
from numba.core import codegen, compiler, typed_passes, untyped_passes
from numba.core.compiler_machinery import PassManager, register_pass
from numba.core.cpu_options import FastMathOptions
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

# Division by zero gives inf or NaN as in NumPy, which spares a check in every loop. Sums may be vectorised; infinite
# bounds keep their meaning.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}


class _Whole(codegen.JITCodeLibrary):
    """A kernel with all that it calls."""

    unrolls = False

    def finalize(self) -> None:
        # The linker drops a function that nothing calls yet, so each comes after all its callers.
        self._linking_libraries: list[Any] = list(_callees_first(self, {}))[-2::-1]
        super().finalize()

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == binding.Linkage.linkonce_odr:
                function.linkage = "internal"
        tuning = binding.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_unrolling, tuning.loop_interleaving, tuning.loop_vectorization = self.unrolls, True, True
        builder = binding.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class _Part(_Whole):
    """A subroutine, which is only ever linked into others."""

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:  # a kernel that is one huge function takes far longer to compile
            if function.blocks and function.name.startswith("_ZN") and "alwaysinline" not in function.attributes:
                function.attributes.add("noinline")
        super().add_ir_module(module)

    def finalize(self) -> None:
        self._finalized = True


def _callees_first(library: Any, found: dict[Any, None]) -> dict[Any, None]:
    for callee in library._linking_libraries if isinstance(library, _Whole) else ():
        if callee not in found:
            _callees_first(callee, found)
    found[library] = None
    return found


class _Remembering:
    """Numba's typing context, asked each question once: it tries dozens of meanings for every `+` that it meets."""

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, kinds: Any, named: Any) -> Any:
        if named:
            return self._context.resolve_function_type(function, kinds, named)
        return _signature(function, *kinds)


@cache
def _signature(function: Any, *kinds: Any) -> Any:
    return cpu_target.typing_context.resolve_function_type(function, kinds, {})


@register_pass(mutates_CFG=True, analysis_only=False)
class _Typing(typed_passes.NopythonTypeInference):
    _name = "unserved_typing"

    def run_pass(self, state: Any) -> bool:
        usual, state.typingctx = state.typingctx, _Remembering(state.typingctx)
        try:
            return super().run_pass(state)
        finally:
            state.typingctx = usual


@register_pass(mutates_CFG=False, analysis_only=True)
class _Releases(typed_passes.IRLegalization):
    """Marks where each variable dies, which matters only if one owns memory."""

    _name = "unserved_releases"

    def run_pass(self, state: Any) -> bool:
        models = state.targetctx.data_model_manager
        owns = any(models[kind].contains_nrt_meminfo() for kind in set(state.typemap.values()))
        return owns and super().run_pass(state)


_PASSES = (
    untyped_passes.TranslateByteCode,
    untyped_passes.FixupArgs,
    untyped_passes.IRProcessing,
    untyped_passes.DeadBranchPrune,
    untyped_passes.ReconstructSSA,
    _Typing,
    typed_passes.PreLowerStripPhis,
    _Releases,
    typed_passes.AnnotateTypes,
    typed_passes.NativeLowering,
    typed_passes.NoPythonBackend,
)


class Pipeline(compiler.CompilerBase):
    unrolls = False

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        return super().compile_extra(function)

    # CPython maps and unmaps a block of its stack each time that the calls cross its edge, which can add a fifth to
    # the compiler's time. Asking for a large frame gets a block with room for them all.
    compile_extra.__code__ = compile_extra.__code__.replace(co_stacksize=66_000)

    def define_pipelines(self) -> list[Any]:
        state = self.state
        called = not (state.flags.no_cpython_wrapper and state.flags.no_cfunc_wrapper)
        state.library = (_Whole if called else _Part)(state.targetctx.codegen(), "unserved")
        state.library.unrolls = self.unrolls
        state.library.enable_object_caching()
        passes = PassManager("unserved")
        for step in _PASSES:
            passes.add_pass(step)
        passes.finalize()
        return [passes]


class UnrollingPipeline(Pipeline):
    unrolls = True


def declare(function: Callable[..., Any], inline: bool) -> None:
    """Lets compiled code call this function."""

    @cache
    def translated(*kinds: Any) -> Any:
        flags: Any = compiler.Flags()
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.nrt = flags.enable_ssa = True
        flags.error_model, flags.fastmath = OPTIONS["error_model"], FastMathOptions(OPTIONS["fastmath"])
        flags.forceinline = inline
        contexts = cpu_target.typing_context, cpu_target.target_context
        return compiler.compile_extra(*contexts, function, kinds, None, flags, {}, pipeline_class=Pipeline)

    class Call(AbstractTemplate):
        key = staticmethod(function)

        def generic(self, kinds: Any, _: Any) -> Any:
            return translated(*map(_widened, kinds)).signature

    infer_global(function, types.Function(Call))

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        found = translated(*signature.args)
        context.add_linking_libs([found.library])
        return context.call_internal(builder, found.fndesc, signature, values)


def _widened(kind: Any) -> Any:
    """One translation serves every constant, and every whole number that fits."""
    kind = types.unliteral(kind)
    return types.int64 if kind in types.integer_domain and kind != types.uint64 else kind
