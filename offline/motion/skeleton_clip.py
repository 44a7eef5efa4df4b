"""Find the four legs of an animated skeleton by how it moves, whatever its joints are called."""

import re
from itertools import combinations

import numpy as np

from capriole_common.conventions import Array
from capriole_common.errors import InputError
from capriole_common.readers.bvh import Animation
from capriole_common.readers.table import suggestion
from offline.motion.clip import Clip, ClipFile, right_then_left, standing_heights

_UPRIGHT = ([2, 0, 1], [0, 1, 2])  # the file's axes as ours, if y is up and if z is
_NEAR = 0.25  # of the hips' height: how far above the lowest foot another may stand
_LONG_BONE = 0.2  # of a limb: the first bone that is longer hangs from the hip
_ADVICE = "name the feet's joints with --feet FR,FL,HR,HL"

Chain = list[int]  # joints from the root down


def skeleton_clip(animation: Animation, file: ClipFile) -> Clip:
    chains: list[Chain] = []
    for joint, parent in enumerate(animation.parents):
        chains.append([*(chains[parent] if parent >= 0 else ()), joint])
    named_feet, named_hips = (_named(animation, file, key) for key in ("feet", "hips"))
    for axes in _UPRIGHT:
        points = animation.points[..., axes]
        legs = [chains[foot] for foot in named_feet] or _front_first(animation, _lowest_limbs(points, chains))
        if len(legs) < 4:
            continue
        limbs = [_own_part(leg, legs) for leg in legs]
        hips = points[:, named_hips or [_hip(points, limb) for limb in limbs]]
        toes = points[:, named_feet or _toes(points, limbs)]
        hanging, soles = np.median(hips - toes, axis=0), standing_heights(toes)
        if (hanging[:, 2] > 0.6 * np.linalg.norm(hanging, axis=1)).all() and np.ptp(soles) < _NEAR * hanging[
            :, 2
        ].max():
            hips[..., 2] -= soles.mean()
            toes[..., 2] -= soles
            order = right_then_left(hips, file.path)
            return Clip(hips[:, order], toes[:, order], np.arange(len(points)) / animation.rate)
    if named_feet:
        raise InputError(
            f"{file.path}: those feet do not stand level under their hips, with y or z up; check the names"
        )
    raise InputError(f"{file.path}: found no four legs that reach the floor. A biped's clip is no use; else, {_ADVICE}")


def _named(animation: Animation, file: ClipFile, key: str) -> list[int]:
    names = getattr(file, key)
    if names and (len(set(names)) != 4 or len(names) != 4 or not file.feet):
        raise InputError(f"{file.path}: --feet, and then --hips, take four different joints each, as FR,FL,HR,HL")
    for name in names:
        if animation.names.count(name) != 1:
            raise InputError(f'{file.path}: --{key}: no one joint is "{name}"; {suggestion(name, animation.names)}')
    return [animation.names.index(name) for name in names]


def _own_part(chain: Chain, others: list[Chain]) -> Chain:
    """The joints that it shares with no other; at least its last."""
    return [joint for joint in chain if all(joint not in other for other in others if other != chain)] or chain[-1:]


def _bones(points: Array, chain: Chain) -> Array:
    return np.asarray(np.linalg.norm(np.diff(points[0, chain], axis=0), axis=1))


def _lowest_limbs(points: Array, chains: list[Chain]) -> list[Chain]:
    """Up to four chains, the lowest first, each of which has a long limb to itself. A toe or a marker has none."""
    heights, limbs = np.median(points[..., 2], axis=0), list[Chain]()
    size = np.median(heights) - heights.min()
    for joint in heights.argsort(kind="stable"):
        trial = [*limbs, chains[joint]]
        parts = [_bones(points, _own_part(chain, trial)) for chain in trial]
        if len(limbs) < 4 and all((bones > 0.1 * size).sum() >= 2 and bones.sum() > 0.6 * size for bones in parts):
            limbs = trial
    return limbs


def _front_first(animation: Animation, legs: list[Chain]) -> list[Chain]:
    """The two that branch off last are a pair. They are the front one, unless the head is nearer to the other."""
    if len(legs) < 4:
        return legs
    front = list(max(combinations(legs, 2), key=lambda pair: len({*pair[0]} & {*pair[1]})))
    hind = [leg for leg in legs if leg not in front]
    head = next((j for j, name in enumerate(animation.names) if re.search("head|neck|skull", name.lower())), None)
    if head is not None:
        away = np.linalg.norm(animation.points - animation.points[:, [head]], axis=2).mean(axis=0)
        return sorted(legs, key=lambda leg: sum(away[other[-1]] for other in (front if leg in front else hind)))
    return front + hind


def _hip(points: Array, limb: Chain) -> int:
    bones = _bones(points, limb)
    return limb[int(np.argmax(bones > _LONG_BONE * bones.sum())) if len(bones) else 0]


def _toes(points: Array, limbs: list[Chain]) -> list[int]:
    """Of each limb, the joint that keeps closest to the floor. A rig's last bone may reach far through it."""
    heights = np.quantile(points[..., 2], [0.05, 0.3], axis=0)
    usual = heights[1, np.concatenate(limbs)]
    floor = np.quantile(usual[usual <= usual.min() + np.ptp(usual) / 3], 0.4)
    return [limb[int(np.abs(heights[:, limb] - floor).sum(axis=0).argmin())] for limb in limbs]
