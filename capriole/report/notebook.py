"""A trajectory in a notebook: its report, in a frame of its own so that neither disturbs the other's style."""

import html
import tempfile
from pathlib import Path

from capriole.report.motion_page import write_motion_page
from trajectories.trajectory import Trajectory


def framed_page(trajectory: Trajectory) -> str:
    with tempfile.TemporaryDirectory() as folder:
        write_motion_page(trajectory, [], path := Path(folder, "page.html"))
        page = path.read_text("utf-8")
    return f'<iframe srcdoc="{html.escape(page)}" style="width:100%;height:620px;border:0"></iframe>'
