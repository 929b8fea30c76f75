"""The built-in models. A study file names `Road2012` as "road-2012", and so on."""

from .road import Road, Road2012
from .wear import Wear

__all__ = ["Road", "Road2012", "Wear"]
