"""Three rows times a single-precision matrix that is stored in strips of 32 columns.

This product is most of a protection level's arithmetic. BLAS and numba's own loops take twice as long at
three rows, since they do not keep the sums in registers, so the loop is written in LLVM's portable vectors.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic
from numpy.typing import NDArray

from navfilter._arrays import Floats

Singles = NDArray[np.float32]

LANES = 32
TINY = 1e-18
"""Products of smaller numbers would be subnormal in single precision, and slow."""


def to_strips(matrices: Floats) -> Singles:
    """Each matrix flat, by strip, row and lane. Zeros fill the last strip."""
    count, height, width = matrices.shape
    padded = np.zeros((count, height, -(-width // LANES) * LANES), np.float32)
    padded[..., :width] = matrices
    padded *= np.abs(padded) > TINY
    return padded.reshape(count, height, -1, LANES).swapaxes(1, 2).reshape(count, -1)


def from_strips(strips: Singles, height: int) -> Floats:
    return (
        strips.reshape(len(strips), -1, height, LANES)
        .swapaxes(1, 2)
        .reshape(len(strips), height, -1)
        .astype(float)
    )


def _project_strip(_: Any, weights: Any, strips: Any, start: Any, height: Any, out: Any, place: Any) -> Any:
    """For kernels: out[place + 32·i + j] ← Σₖ weights[3·k + i] · strips[start + 32·k + j], for k < height.

    The arrays must be flat, contiguous and long enough; nothing is checked.
    """
    vector = ir.VectorType(ir.FloatType(), LANES)
    first_lane = ir.VectorType(ir.IntType(32), LANES)([0] * LANES)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def address(array: int, index: Any) -> Any:
            data = context.make_array(signature.args[array])(context, builder, arguments[array]).data
            return builder.gep(data, [index])

        integer = arguments[3].type
        rows = builder.bitcast(address(1, arguments[2]), vector.as_pointer())
        sums = [cgutils.alloca_once_value(builder, vector([0.0] * LANES)) for _ in range(3)]
        with cgutils.for_range(builder, arguments[3]) as loop:
            row = builder.load(builder.gep(rows, [loop.index]), align=4)
            for i, total in enumerate(sums):
                weight = builder.load(
                    address(0, builder.add(builder.mul(loop.index, integer(3)), integer(i)))
                )
                lone = builder.insert_element(vector(None), weight, integer(0))
                product = builder.fmul(
                    builder.shuffle_vector(lone, lone, first_lane), row, flags=["contract"]
                )
                builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)
        results = builder.bitcast(address(4, arguments[5]), vector.as_pointer())
        for i, total in enumerate(sums):
            builder.store(builder.load(total), builder.gep(results, [integer(i)]), align=4)

    flat = types.float32[::1]
    return types.void(flat, flat, types.int64, types.int64, flat, types.int64), generate


project_strip: Any = intrinsic(_project_strip)
