"""Benchmarks behind the figures in docs/benchmarks/. `make bench` runs them."""
