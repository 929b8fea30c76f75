"""Simulation, vectorised across paths."""
