"""Algorithms: solve a problem, or score a policy on it."""

from .front import evaluate, solve

__all__ = ["evaluate", "solve"]
