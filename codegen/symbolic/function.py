"""Build a CasADi function from a Python function's signature, and evaluate it along a plan."""

from collections.abc import Callable, Sequence

import casadi as ca
import numpy as np

from capriole_common.conventions import Array

SINGULARITY_DAMPING = 0.02  # leg lengths


def damped_square(jacobian: ca.SX, length: float) -> ca.SX:
    """J J' of a leg of this `length`, kept invertible when the leg is straight."""
    return jacobian @ jacobian.T + (SINGULARITY_DAMPING * length) ** 2 * ca.SX.eye(3)


def traced(name: str, body: Callable[..., Sequence[ca.SX]], **sizes: int) -> ca.Function:
    """The inputs are `sizes`, in order. The outputs are dense, as C expects them."""
    inputs = {key: ca.SX.sym(key, size) for key, size in sizes.items()}
    return ca.Function(name, list(inputs.values()), [ca.densify(out) for out in body(**inputs)], {"cse": True})


def along(function: ca.Function, *inputs: Array) -> list[Array]:
    """Evaluate at each row of the inputs. The outputs have the row first."""
    count = len(inputs[0])
    arguments = [np.ascontiguousarray(rows, float).reshape(count, -1) for rows in inputs]
    outputs = [np.empty((count, *function.size_out(i)[::-1])) for i in range(function.n_out())]
    buffer, evaluate = function.buffer()  # `map` would take longer to set up than this loop takes
    for row in range(count):
        for i, argument in enumerate(arguments):
            buffer.set_arg(i, argument[row].data)
        for i, output in enumerate(outputs):
            buffer.set_res(i, output[row].ravel().data)
        evaluate()
    return [output[:, 0] if output.shape[1] == 1 else output.swapaxes(1, 2) for output in outputs]
