"""Show a plan and its runs: as one HTML page, or as a GIF."""
