"""Effects that go on top of any transistor model. Each is a model itself."""

from jaxmos.effects import hot_carrier_laws
from jaxmos.effects._aged import Aged
from jaxmos.effects._corrected import Corrected
from jaxmos.effects._hot_carriers import HotCarriers
from jaxmos.effects._stress import Stress
from jaxmos.effects._traps import Traps

__all__ = ["Aged", "Corrected", "HotCarriers", "Stress", "Traps", "hot_carrier_laws"]
