"""Counting references to arrays in line, and without locks.

numba calls out for every count, with a locked instruction, and each call empties the vector registers. Our
compiled code never shares an array's count between threads: an array passed in from Python gets its own.
"""

from __future__ import annotations

from typing import Any

from llvmlite import binding, ir
from numba.core import cgutils, compiler

_COUNTERS = {"NRT_incref": 1, "NRT_decref": -1}


def _counters(like: Any) -> Any:
    module, word = ir.Module(), cgutils.intp_t
    module.triple, module.data_layout = like.triple, like.data_layout
    prototype = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t])
    destroy = ir.Function(module, prototype, "NRT_MemInfo_call_dtor")
    destroy.attributes.add("cold")
    for name, change in _COUNTERS.items():
        function = ir.Function(module, prototype, name)
        function.attributes.add("alwaysinline")
        builder, [owner] = ir.IRBuilder(function.append_basic_block()), function.args
        with builder.if_then(cgutils.is_not_null(builder, owner), likely=True):
            place = builder.bitcast(owner, word.as_pointer())
            count = builder.add(builder.load(place), word(change))
            builder.store(count, place)
            if change < 0:
                with builder.if_then(cgutils.is_null(builder, count), likely=False):
                    builder.call(destroy, [owner])
        builder.ret_void()
    return binding.parse_assembly(str(module))


def _inline_counters(library: Any) -> None:
    module = library._final_module
    if not any(function.name in _COUNTERS for function in module.functions):
        return
    module.link_in(_counters(module))  # these take the place of numba's, which are weak
    for name in _COUNTERS:
        module.get_function(name).linkage = "internal"
    passes = binding.create_new_module_pass_manager()
    passes.add_always_inliner_pass()
    passes.add_simplify_cfg_pass()
    passes.run(module, library.codegen._pass_builder())


class Pipeline(compiler.Compiler):  # type: ignore[misc]
    """numba's own, with the counting inlined last of all, once numba has removed what it can of it."""

    def define_pipelines(self) -> Any:
        library = self.state.library = self.state.targetctx.codegen().create_library(
            self.state.func_id.func_qualname
        )
        library.enable_object_caching()
        optimise = library._optimize_final_module

        def optimise_and_inline() -> None:
            optimise()
            _inline_counters(library)

        library._optimize_final_module = optimise_and_inline
        return super().define_pipelines()
