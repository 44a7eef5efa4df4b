"""`capriole replay`: feed a log's sensors to the runtime and compare its commands."""

import argparse
import json
from pathlib import Path

from capriole.commands import options
from capriole.commands.console import Outcome, say
from capriole_common.atomic import atomic_write, check_writable
from capriole_common.errors import InputError

EXAMPLES = """
capriole replay runs/twist.lcmlog
capriole replay runs/twist.lcmlog --tune swing_kp=1.0        where a changed gain first shows
capriole replay runs/twist.lcmlog --realtime                 over UDP in a private network, at the recorded pace
capriole replay runs/twist.lcmlog --host user@robot          the same on the robot's computer; no motor is touched
capriole replay stock.lcmlog --out estimate.npz              a stock software's log, through the estimator
"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", type=Path, metavar="LOG", help="an LCM event log")
    parser.add_argument("--realtime", action="store_true", help="over UDP in a private network, at the recorded pace")
    parser.add_argument("--defaults", action="store_true", help="use today's default gains in place of the logged ones")
    options.add_tuning(parser)
    options.add_target(parser, required=False)
    parser.add_argument("--out", type=Path, metavar="FILE", help="for a stock log: write the estimate as an .npz")


def execute(args: argparse.Namespace) -> Outcome:
    from runtime.logs.format import is_run_log

    if not is_run_log(args.log):
        return _stock(args)
    if args.out:
        raise InputError(f"{args.log}: it already holds the estimate; --out is for a log of the stock software")

    from capriole.log_files.controllers import controller_of, default_settings
    from runtime.logs.format import read_log
    from runtime.logs.replay import replay
    from runtime.logs.replay_realtime import replay_realtime

    log = read_log(args.log, whole=False)
    if args.host is not None:
        if args.tune or args.defaults:
            raise InputError("--host replays with the logged settings; leave out --tune and --defaults")
        data = options.target_from(args).replay(args.log)
        return Outcome(data | {"host": args.host}, data.pop("text"), data["match"])
    settings = options.settings_from(args, default_settings(log) if args.defaults else log.settings)
    say("Preparing the controller")
    plans = {name: controller_of(log, settings, name) for name in log.plans_named}
    result = (replay_realtime if args.realtime else replay)(log, controller_of(log, settings), settings, plans=plans)
    logged, today = (json.loads(each.to_json()) for each in (log.settings, default_settings(log)))
    changed = {
        key: {"logged": logged.get(key), "default": today[key]} for key in today if logged.get(key) != today[key]
    }
    lines = [f"Flown with {key} = {pair['logged']}; the default is {pair['default']}" for key, pair in changed.items()]
    data = result.summary() | {"source": log.header.get("source"), "unlike_defaults": changed}
    return Outcome(data, "\n".join([result.describe(), *lines]), result.matches)


def _stock(args: argparse.Namespace) -> Outcome:
    import numpy as np

    from capriole.log_files.controllers import standing_controller
    from capriole_common.conventions import LEGS
    from runtime.logs.events import Events
    from runtime.logs.stock_log import estimate_stock_log, read_samples

    source = Events(args.log)
    t, samples = read_samples(source)
    if args.realtime or args.defaults or args.tune or args.host is not None:
        raise InputError(f"{args.log}: a stock log has no commands of ours to compare; the only option for it is --out")
    if args.out:
        check_writable(args.out)
    say("Preparing the estimator")
    result = estimate_stock_log(t, samples, standing_controller())
    if args.out:
        with atomic_write(args.out) as stream:
            np.savez_compressed(stream, t=result.t, estimate=result.estimate, contact=result.contact)
    travel, rise = result.estimate[-1, :3], float(result.estimate[:, 2].max())
    lines = [
        f"A stock log: {t.size} samples over {t[-1]:.2f} s" + (", up to where it is cut" if source.unread else ""),
        "  estimate   rose {:.3f} m, and ended at {:+.3f}, {:+.3f}, {:+.3f} m from the start".format(rise, *travel),
        *(f"  touchdown  {LEGS[leg]} at {time:.3f} s" for leg, time in result.touchdowns),
    ]
    data = {"source": "stock", "samples": t.size, "cut": source.unread > 0, "rise_m": rise, "travel_m": travel.tolist()}
    data["damage"] = [str(gap) for gap in source.gaps]
    data["touchdowns"] = [{"leg": leg, "detected": time} for leg, time in result.touchdowns]
    return Outcome(data, "\n".join(lines))
