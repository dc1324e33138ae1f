"""Calling a kernel by its address, through numba's own calling convention."""

import functools
from typing import Any

from numba.core import cgutils
from numba.extending import intrinsic


@functools.cache
def address_of(function: Any, *argument_types: Any) -> tuple[int, Any]:
    """Where a kernel's code for these types lies, and the type it returns."""
    function.compile(argument_types)
    code = function.overloads[argument_types]
    address = code.library.get_pointer_to_function(code.fndesc.llvm_func_name)
    return address, code.signature.return_type


@intrinsic
def call_at(_: Any, address: Any, returns: Any, arguments: Any) -> Any:
    """In a kernel: call the code from `address_of`. Its exceptions propagate.

    numba's first-class functions do the same, but cost tens of microseconds to pass in, which is
    as much as a whole climb on a cheap objective.
    """
    result_type = returns.instance_type

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        convention = context.call_conv
        function_type = convention.get_function_type(result_type, arguments.types)
        function = builder.inttoptr(values[0], function_type.as_pointer())
        unpacked = cgutils.unpack_tuple(builder, values[2])
        status, result = convention.call_function(
            builder, function, result_type, arguments.types, unpacked
        )
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return result

    return result_type(address, returns, arguments), emit
