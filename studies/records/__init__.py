"""Records of inspections, and registers of assets: which column is which, and what it holds."""
