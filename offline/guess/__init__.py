"""The first guess: where the optimisers start, from the motion alone."""
