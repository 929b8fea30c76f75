"""Solvers for POMDPs. Costs are minimised: a floor lies below the optimum, and a ceiling above it."""
