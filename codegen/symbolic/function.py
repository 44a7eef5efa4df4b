"""Build a CasADi function from a Python function's signature."""

from collections.abc import Callable, Sequence

import casadi as ca

SINGULARITY_DAMPING = 0.02  # leg lengths


def damped_square(jacobian: ca.SX, length: float) -> ca.SX:
    """J J' of a leg of this `length`, kept invertible when the leg is straight."""
    return jacobian @ jacobian.T + (SINGULARITY_DAMPING * length) ** 2 * ca.SX.eye(3)


def traced(name: str, body: Callable[..., Sequence[ca.SX]], **sizes: int) -> ca.Function:
    """The inputs are `sizes`, in order. The outputs are dense, as C expects them."""
    inputs = {key: ca.SX.sym(key, size) for key, size in sizes.items()}
    return ca.Function(name, list(inputs.values()), [ca.densify(out) for out in body(**inputs)], {"cse": True})
