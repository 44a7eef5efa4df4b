"""One thin module a command: `EXAMPLES`, `configure(parser)` and `execute(args) -> Outcome`.

Heavy imports stay inside `execute`, so that `--help` and bad input answer at once.
"""
