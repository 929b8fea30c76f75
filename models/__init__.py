"""Built-in models. A study names each by its class, as "road" or "road-2012"."""

from .markets.leap import Leap
from .markets.spares import Spares
from .markets.technology import Technology
from .roads.milling import RoadMilling
from .roads.resurfacing import Road, Road2012
from .wear import Wear

__all__ = ["Leap", "Road", "Road2012", "RoadMilling", "Spares", "Technology", "Wear"]
