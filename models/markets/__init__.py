"""Assets whose technology changes."""
