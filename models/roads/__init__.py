"""Roads that crack."""
