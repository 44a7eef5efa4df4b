"""What `capriole.export` writes for the learning frameworks, and how it reads a simulated run."""
