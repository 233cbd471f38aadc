"""SPICE's classic models: MOSFET levels 1 to 4, the power MOSFET and the diode."""

from jaxmos.models.spice._diode import Diode
from jaxmos.models.spice._level1 import Level1
from jaxmos.models.spice._level2 import Level2
from jaxmos.models.spice._level3 import Level3
from jaxmos.models.spice._level4 import Level4
from jaxmos.models.spice._vdmos import Vdmos

__all__ = ["Diode", "Level1", "Level2", "Level3", "Level4", "Vdmos"]
