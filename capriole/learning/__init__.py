"""From logged flights to what went otherwise than planned, and to a corrected plan."""
