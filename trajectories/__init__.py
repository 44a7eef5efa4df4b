"""The trajectory file, and the built-in motions under `motions/`."""
