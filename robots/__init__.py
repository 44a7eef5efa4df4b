"""Robot descriptions, the motor model and terrain."""
