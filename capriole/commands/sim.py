"""`capriole sim`: fly a trajectory on the simulated robot."""

import argparse
from pathlib import Path

import capriole
from capriole.commands import options
from capriole.commands.console import Outcome, say
from capriole_common.atomic import check_writable
from capriole_common.overwriting import check_different

EXAMPLES = """
capriole sim trajectories/twist.npz
capriole sim trajectories/twist.npz --set landing_height=0.03 --set heading_deg=90 --out runs/high.npz
capriole sim trajectories/twist.npz --controller pd --tune feedforward=false
capriole sim trajectories/twist.npz --realtime --solver condensed
capriole sim trajectories/twist.npz --plant unitree_robots/go2/scene.xml
"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a trajectory")
    options.add_controller(parser)
    options.add_scenario(parser, "change the simulated world")
    parser.add_argument("--realtime", action="store_true", help="two processes over UDP, in a private network")
    parser.add_argument("--log", type=Path, metavar="FILE", help="the LCM log; default: runs/STEM.lcmlog")
    parser.add_argument("--out", type=Path, metavar="FILE", help="write the ground truth as an .npz")


def execute(args: argparse.Namespace) -> Outcome:
    keywords, plan = options.flight_keywords(args), capriole.load(args.file)
    log = args.log or Path("runs") / f"{args.file.stem}.lcmlog"
    check_different(log, args.out)
    for path in filter(None, (log, args.out)):
        check_writable(path)
    say("Preparing the controller, and flying in simulation" + (", in real time" if args.realtime else ""))
    run = capriole.simulate(plan, log=log, realtime=args.realtime, **keywords)
    if args.out:
        run.save(args.out)
    files = {"log": str(log), "out": str(args.out) if args.out else None}
    text = "\n".join([str(run), *(f"  {name:<11}{path}" for name, path in files.items() if path)])
    return Outcome(run.summary() | files, text, run.success)
