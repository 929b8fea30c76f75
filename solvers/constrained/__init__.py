"""Discounted or average cost under constraints (Altman, Constrained Markov Decision Processes, 1999)."""
