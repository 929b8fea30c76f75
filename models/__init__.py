"""Built-in models. A study names each by its class, as "road" or "road-2012"."""

from .inspected.crack import Crack
from .markets.leap import Leap
from .markets.spares import Spares
from .markets.study import MarketStudy
from .markets.technology import Technology
from .roads.hidden import RoadHidden, RoadMillingHidden
from .roads.milling import RoadMilling
from .roads.resurfacing import Road, Road2012
from .wear import Wear

__all__ = [
    "Crack",
    "Leap",
    "MarketStudy",
    "Road",
    "Road2012",
    "RoadHidden",
    "RoadMilling",
    "RoadMillingHidden",
    "Spares",
    "Technology",
    "Wear",
]
