"""Assets whose steps and renewal cycles have closed forms."""
