"""Many assets that share a budget."""
