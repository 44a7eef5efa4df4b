"""The shell round the tick: the clock and the socket, signals, logs, replay, and the operator's commands."""
