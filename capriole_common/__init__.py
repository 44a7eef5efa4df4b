"""What every package shares: errors, conventions, units, rotations, file readers, the cache and the compiler."""
