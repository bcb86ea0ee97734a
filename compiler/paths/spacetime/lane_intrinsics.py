"""What the functions of `lanes` become inside kernels: LLVM's instructions on vectors."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from edpc.compiler.paths.spacetime.lanes import LANES, NEVER

_COST, _INDEX, _WORD = ir.IntType(16), ir.IntType(32), ir.IntType(64)
_VECTOR = ir.VectorType(_COST, LANES)
_NEVER = ir.Constant(_VECTOR, [NEVER] * LANES)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


_lanes, _int = _LanesType(), types.int64


def _instruction(result: Any, *parameters: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Make a kernel's function out of one that writes LLVM instructions. A parameter of None takes any type."""

    def define(write: Callable[..., Any]) -> Callable[..., Any]:
        def typed(*given: Any) -> Any:
            signature = result(*(wanted or actual for wanted, actual in zip(parameters, given, strict=True)))
            return signature, lower

        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            if context.enable_boundscheck and isinstance(table := signature.args[0], types.Array):
                size = context.make_array(table)(context, builder, values[0]).nitems
                cgutils.do_boundscheck(context, builder, values[1], builder.udiv(size, size.type(LANES)))
            return write(builder, *values)

        by_count = {
            1: lambda context, a: typed(a),
            2: lambda context, a, b: typed(a, b),
            3: lambda context, a, b, c: typed(a, b, c),
        }
        return intrinsic(by_count[len(parameters)])

    return define


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    signature = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), values)


def _row(builder: Any, table: Any, index: Any) -> Any:
    data_field = 4  # of numba's array structure
    return builder.gep(builder.bitcast(builder.extract_value(table, data_field), _VECTOR.as_pointer()), [index])


def _pick(builder: Any, first: Any, second: Any, lanes: Any) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INDEX, LANES), list(lanes)))


def _repeated(builder: Any, cost: Any) -> Any:
    single = builder.insert_element(_NEVER, builder.trunc(cost, _COST), _INDEX(0))
    return _pick(builder, single, _NEVER, [0] * LANES)


@_instruction(_lanes, None, _int)
def load(builder: Any, table: Any, index: Any) -> Any:
    return builder.load(_row(builder, table, index), align=2)


@_instruction(types.none, None, _int, _lanes)
def store(builder: Any, table: Any, index: Any, costs: Any) -> None:
    builder.store(costs, _row(builder, table, index), align=2)


@_instruction(_lanes, _int)
def everywhere(builder: Any, cost: Any) -> Any:
    return _repeated(builder, cost)


@_instruction(_lanes, _int, _int)
def cost_at(builder: Any, bits: Any, cost: Any) -> Any:
    mask = builder.bitcast(builder.trunc(bits, ir.IntType(LANES)), ir.VectorType(ir.IntType(1), LANES))
    return builder.and_(builder.sext(mask, _VECTOR), _repeated(builder, cost))


@_instruction(_lanes, _lanes, _lanes)
def plus(builder: Any, first: Any, second: Any) -> Any:
    return _call(builder, f"llvm.uadd.sat.v{LANES}i16", _VECTOR, first, second)


@_instruction(_lanes, _lanes, _lanes)
def cheaper(builder: Any, first: Any, second: Any) -> Any:
    return builder.select(builder.icmp_unsigned("<", first, second), first, second)


@_instruction(_lanes, _lanes)
def later(builder: Any, costs: Any) -> Any:
    return _pick(builder, _NEVER, costs, range(LANES - 1, 2 * LANES - 1))


@_instruction(_lanes, _lanes)
def earlier(builder: Any, costs: Any) -> Any:
    return _pick(builder, costs, _NEVER, range(1, LANES + 1))


@_instruction(_int, _lanes)
def least(builder: Any, costs: Any) -> Any:
    return builder.zext(_call(builder, f"llvm.vector.reduce.umin.v{LANES}i16", _COST, costs), _WORD)


@_instruction(_int, _lanes, _lanes)
def where_equal(builder: Any, first: Any, second: Any) -> Any:
    return builder.zext(builder.bitcast(builder.icmp_unsigned("==", first, second), ir.IntType(LANES)), _WORD)
