"""Policies stated as rules: functions of what a visit shows, and of what they remember."""

from .assuming import Assuming
from .lookup import Lookup
from .ranges import Between, is_free
from .rule import Rule
from .visit import Visit

__all__ = ["Assuming", "Between", "Lookup", "Rule", "Visit", "is_free"]
