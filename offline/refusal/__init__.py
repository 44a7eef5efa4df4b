"""Say why a motion cannot be planned: one cause, and the nearest change that works."""
