# ruff: noqa: C408
from typing import Any

P: dict[str, float] = dict(
    touch=0.1,
    apex=0.5,
    boxy=0.0,
    lag=1.0,
    acc=0.2,
    brake=0.25,
    turn_acc=0.2,
    steer_t=0.7,
    jerk_t=0.2,
    give=0.2,
    give_t=0.15,
    leash=0.1,
    turn_leash=0.2,
    pose_t=0.6,
    ground_t=0.4,
    roll=0.5,
    pitch=1.0,
    step=0.15,
    high=0.35,
    trip=0.07,
    wary=8,
    tilt=1.0,
    foot_t=0.05,
    uneven=0.08,
    apex_t=0.1,
    spacing=0.25,
    pace=1.5,
)
P |= {f"x{i}": 0.0 for i in range(27, 48)}
P |= dict(x27=0.2, x42=0.08, x41=0.7, x35=0.7, x36=0.25, x37=0, x38=0, x39=0.4, x40=1, x28=0.5, x29=1, x30=0.3, x33=4, x34=0.09, touch=0.2, boxy=0.5)
Q: dict[str, Any] = dict(
    width=1.0,
    height=1.0,
    half=0.85, handover=0.05, topple=0.5, misplaced=0.1, placed=0.04, calm=0.06, friction=None, tol={}
)
