"""The fourth stage: from the state and the reference to the legs' command."""
