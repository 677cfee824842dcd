"""Numba's own compiler, with one more pass: it drops the rules that a profile leaves out."""

from typing import Any

from numba.core import ir
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import build_definitions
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


class Compiler(CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_AbsentFlagsAreFalse, IRProcessing)
        passes.finalize()
        return [passes]
