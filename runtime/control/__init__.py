"""The steps of a tick, which `runtime/tick.py` calls in order."""
