"""Wire a plan, the runtime and the simulated robot together: `lockstep.simulate`, `realtime` and `sweep`."""
