"""Between the runtime and the legs: messages, guard, relay, deployment and the simulated robot."""
