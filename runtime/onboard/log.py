"""A released name. The reader is in `runtime.logs.format`."""

from runtime.logs.format import RunLog, read_log

__all__ = ["RunLog", "read_log"]
