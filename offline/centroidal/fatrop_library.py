"""Fatrop's C interface (fatrop/ocp/OCPCInterface.h), from the library in the CasADi wheel."""

import ctypes as c
from functools import cache
from pathlib import Path
from typing import Any

import casadi

_INT, _POINTER, _DOUBLE = c.c_int, c.c_void_p, c.c_double


def _callback(*arguments: Any) -> Any:
    return c.CFUNCTYPE(_INT, *arguments, _POINTER)


_SIZE, _GUESS = _callback(_INT), _callback(_POINTER, _INT)

# In the order of struct FatropOcpCInterface. The entries that we leave null have no signature.
CALLBACKS = {
    **dict.fromkeys(("get_nx", "get_nu", "get_ng"), _SIZE),
    **dict.fromkeys(("get_n_stage_params", "get_n_global_params"), _POINTER),
    **dict.fromkeys(("get_default_stage_params", "get_default_global_params"), _POINTER),
    "get_ng_ineq": _SIZE,
    "get_horizon_length": _callback(),
    "eval_BAbt": _callback(*[_POINTER] * 6, _INT),
    "eval_RSQrqt": _callback(*[_POINTER] * 9, _INT),
    **dict.fromkeys(("eval_Ggt", "eval_Ggt_ineq"), _callback(*[_POINTER] * 5, _INT)),
    **dict.fromkeys(("eval_b", "eval_g", "eval_gineq", "eval_rq", "eval_L"), _POINTER),
    "get_bounds": _callback(_POINTER, _POINTER, _INT),
    **dict.fromkeys(("get_initial_xk", "get_initial_uk"), _GUESS),
    "full_eval_lag_hess": _callback(_DOUBLE, *[_POINTER] * 6),
    "full_eval_constr_jac": _callback(*[_POINTER] * 7),
    "full_eval_contr_viol": _callback(*[_POINTER] * 5),
    **dict.fromkeys(("full_eval_obj_grad", "full_eval_obj"), _callback(_DOUBLE, *[_POINTER] * 5)),
    "user_data": _POINTER,
}


class Interface(c.Structure):
    _fields_ = tuple(CALLBACKS.items())


class Offsets(c.Structure):
    """The head of struct FatropOcpCDims: where each stage's rows of each kind begin."""

    _fields_ = tuple((name, c.POINTER(_INT)) for name in ("variables", "equality", "_", "dynamics", "inequality"))


class Vector(c.Structure):
    """The head of struct blasfeo_dvec."""

    _fields_ = (("memory", _POINTER), ("entries", _POINTER))


class Statistics(c.Structure):
    _fields_ = (("times", _DOUBLE * 9), ("counts", _INT * 5), ("iterations", _INT))


@cache
def library() -> c.CDLL:
    fatrop = c.CDLL(str(Path(casadi.__file__).with_name("libfatrop.so")))
    signatures: dict[str, tuple[Any, list[Any]]] = {
        "fatrop_ocp_c_create": (_POINTER, [c.POINTER(Interface), _POINTER, _POINTER]),
        "fatrop_ocp_c_set_option_double": (_INT, [_POINTER, c.c_char_p, _DOUBLE]),
        "fatrop_ocp_c_set_option_int": (_INT, [_POINTER, c.c_char_p, _INT]),
        "fatrop_ocp_c_solve": (_INT, [_POINTER]),
        "fatrop_ocp_c_get_dims": (c.POINTER(Offsets), [_POINTER]),
        "fatrop_ocp_c_get_primal": (c.POINTER(Vector), [_POINTER]),
        "fatrop_ocp_c_get_stats": (c.POINTER(Statistics), [_POINTER]),
        "fatrop_ocp_c_destroy": (None, [_POINTER]),
        "blasfeo_pack_dmat": (None, [_INT, _INT, _POINTER, _INT, _POINTER, _INT, _INT]),
    }
    for name, (result, arguments) in signatures.items():
        function = getattr(fatrop, name)
        function.restype, function.argtypes = result, arguments
    return fatrop


def doubles(address: int, count: int) -> Any:
    """A buffer over C's memory."""
    return (_DOUBLE * count).from_address(address)
