"""Short scripts to read and run. The tests run each."""
