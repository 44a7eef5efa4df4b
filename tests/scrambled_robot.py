"""The Mini Cheetah as another lab might describe it."""

import re

import numpy as np

from robots.description import builtin_robots

SIGNS = np.array([1, -1, -1, -1, 1, 1, 1, -1, 1, -1, 1, -1])


def write_scrambled_robot(folder):
    """Other names, hence another leg order, and the joints that have −1 in `SIGNS` turned round."""
    urdf = builtin_robots()["mini_cheetah"].with_suffix(".urdf").read_text()
    signs = iter(SIGNS)

    def turn_round(match):
        if next(signs) > 0:
            return match[0]
        axis = " ".join(str(-int(number)) for number in match[1].split())
        return f'<axis xyz="{axis}"/><limit lower="{-float(match[3])}" upper="{-float(match[2])}"'

    urdf = re.sub(r'<axis xyz="(.*?)"/>\s*<limit lower="(.*?)" upper="(.*?)"', turn_round, urdf)
    for ours, theirs in (("FR_", "d"), ("FL_", "b"), ("HR_", "a"), ("HL_", "c"), ("foot", "toe")):
        urdf = urdf.replace(ours, theirs)
    (folder / "odd.urdf").write_text(urdf)
    (folder / "odd.toml").write_text('urdf = "odd.urdf"\nfoot_radius = 0.015\n')
    return folder / "odd.toml"
