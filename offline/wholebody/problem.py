"""The whole-body problem of one solve, as data: a reference to track, and a list of terms."""

from dataclasses import dataclass
from functools import partial

from capriole_common import rotations
from offline.centroidal_path import CentroidalPath
from offline.constraints import limits
from offline.grid import Grid
from offline.motion.motion import Margins
from offline.wholebody import anchors, barriers, collisions, style, weights
from offline.wholebody.own import Own
from offline.wholebody.term import BACKSTOP, Term
from offline.wholebody.weights import Tracking

_LAST_MARGINS = Margins(friction=0.96, torque=0.97, voltage=0.95)
_GIVE = 1.5  # tolerances
_FIRM_POSES = 2.0  # times as closely held, since stiffer limits would otherwise pull the trunk off its goal


@dataclass(frozen=True, eq=False)
class Problem:
    """The dynamics, and the costs of effort and of tracking, are in `models.py`."""

    grid: Grid
    reference: CentroidalPath
    tracking: Tracking
    terms: list[Term]


def pose(grid: Grid, reference: CentroidalPath, outline: CentroidalPath, tracking: Tracking, firm: bool) -> Problem:
    """`outline`, the first round's reference, fixes the height of the goal and the way in which the trunk turns.

    In a `firm` problem, each margin is backed by a much stiffer barrier just inside the limit itself.
    """
    patches, give = anchors.Patches.near(grid, reference), _GIVE if firm else None
    end = outline.com[-1] - rotations.matrix(outline.orientation[-1]) @ outline.com_body[-1]
    terms = [
        Term("footholds", "equality", partial(anchors.footholds, patches)),
        Term(
            "poses", "equality", partial(anchors.poses, end[2], _FIRM_POSES if firm and not grid.motion.adrift else 1.0)
        ),
        Term("foot waypoints", "equality", anchors.foot_waypoints),
        Term("patch edges", "limit", partial(anchors.patch_edges, patches, weights.CLEARANCE_BARRIER), give),
        Term("joint range", "limit", barriers.joint_range, give),
        Term("leverage", "limit", barriers.leverage, give),
        Term("ground clearance", "limit", collisions.ground_clearance, give),
        Term("edge clearance", "limit", collisions.edge_clearance, give),
        Term("overhang clearance", "limit", collisions.overhang_clearance, give),
        Term("legs crossing", "limit", collisions.leg_crossing, give),
        Term("leg in the trunk", "limit", collisions.trunk_crossing, give),
        Term("earlier plan", "cost", anchors.earlier_plan),
        Term("smooth joints", "cost", style.smooth_joints),
        Term("unloaded lift-off", "cost", style.unloaded_lift_off),
        Term("soft touchdown", "cost", style.soft_touchdown),
        Term("symmetry", "cost", style.symmetry),
        Term("shared load", "cost", style.shared_load),
        Term("firm footing", "penalty", style.firm_footing),
        Term("room to slip", "penalty", partial(anchors.patch_edges, patches.inner(), weights.EDGE_ROOM)),
        Term("asked height", "cost", style.asked_height),
        Term("overspeed", "penalty", style.overspeed),
        Term("room to stray", "penalty", collisions.room_to_stray),
        Term("room to sink", "penalty", style.room_to_sink),
        Term("bent knees", "penalty", style.bent_knees),
        Term("steep shanks", "penalty", style.steep_shanks),
        Term("turning plane", "penalty", partial(style.turning_plane, outline.orientation[grid.knots])),
    ]
    terms.append(Term("electrical power", "limit", partial(barriers.electrical_power, grid.motion.margins, 1.0), give))
    easy = limits.comfort(grid.motion)
    for limit in (barriers.motor_torque, barriers.motor_voltage, barriers.friction):
        terms.append(Term(limit.__name__, "limit", partial(limit, grid.motion.margins, 1.0)))
        terms.append(
            Term(f"{limit.__name__} to spare", "penalty", partial(limit, easy, weights.COMFORT[limit.__name__]))
        )
        terms += [Term(f"{limit.__name__} itself", "penalty", partial(limit, _LAST_MARGINS, BACKSTOP))] * firm
    return Problem(grid, reference, tracking, terms + [Own(term, grid.motion).term() for term in grid.motion.terms])
