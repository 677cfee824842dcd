"""Numba's own compiler, less the rules that a profile leaves out and the code that never runs."""

from typing import Any

from numba.core import ir
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, LoweringPass, register_pass
from numba.core.ir_utils import build_definitions
from numba.core.typed_passes import NativeLowering
from numba.core.untyped_passes import IRProcessing


@register_pass(mutates_CFG=False, analysis_only=False)
class _AbsentFlagsAreFalse(FunctionPass):  # type: ignore[misc]
    """Numba then prunes the branches under them, before it has typed or compiled any of that."""

    _name = "fmsim_absent_flags_are_false"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        function = state.func_ir
        arguments = zip(function.arg_names, state.args, strict=True)
        absent = {name: getattr(kind, "absent", ()) for name, kind in arguments}
        for block in function.blocks.values():
            for assignment in block.find_insts(ir.Assign):
                value = assignment.value
                is_member = isinstance(value, ir.Expr) and value.op == "getattr"
                if is_member and value.attr in absent.get(value.value.name, ()):
                    assignment.value = ir.Const(False, value.loc)
        function._definitions = build_definitions(function.blocks)
        return True


@register_pass(mutates_CFG=False, analysis_only=True)
class _OfferForLinking(LoweringPass):  # type: ignore[misc]
    """Callers find a function by its entry point, which need only be a unique built-in method."""

    _name = "fmsim_offer_for_linking"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        entry_point = object().__sizeof__
        state.targetctx.insert_user_function(entry_point, state["cr"].fndesc, [state.library])
        state["cr"] = state["cr"]._replace(cfunc=entry_point)
        return False


def _leave_to_callers(state: Any) -> bool:
    """Numba would optimise and emit each function with all that it calls, at every depth of call.

    Only the copy inside a function that Python calls ever runs. False if this Numba differs.
    """
    library = state.targetctx.codegen().create_library(state.func_id.func_qualname)
    if not all(hasattr(library, f"_{step}_final_module") for step in ("optimize", "finalize")):
        return False
    add_module, name = library.add_ir_module, state.func_id.func_name

    def add_as_a_call(module: Any) -> None:
        for function in module.functions:
            if name in function.name and not function.is_declaration:
                function.attributes.add("noinline")
        add_module(module)

    if not state.flags.forceinline:
        library.add_ir_module = add_as_a_call
    library._optimize_final_module = lambda: None
    library._finalize_final_module = lambda: setattr(library, "_finalized", True)
    state.flags = state.flags.copy()
    state.library, state.flags.no_compile = library, True
    return True


# These serve closures, array expressions and the like, which the kernel does without.
_NEEDLESS_PASSES = {
    "FindLiterallyCalls",
    "InlineClosureLikes",
    "InlineInlinables",
    "LiteralUnroll",
    "MakeFunctionToJitFunction",
    "NopythonRewrites",
    "WithLifting",
}


class Compiler(CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.passes[:] = (p for p in passes.passes if p[0].__name__ not in _NEEDLESS_PASSES)
        passes.add_pass_after(_AbsentFlagsAreFalse, IRProcessing)
        if self.state.flags.no_cpython_wrapper and _leave_to_callers(self.state):
            passes.add_pass_after(_OfferForLinking, NativeLowering)
        passes.finalize()
        return [passes]
