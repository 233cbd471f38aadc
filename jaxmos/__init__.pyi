from . import analysis as analysis
from . import cards as cards
from . import effects as effects
from . import models as models
from . import numerics as numerics
from . import physics as physics
from ._errors import ConvergenceError as ConvergenceError
from ._errors import JaxmosError as JaxmosError
from ._errors import JaxmosWarning as JaxmosWarning
from ._evaluate import drain_current as drain_current
from ._evaluate import operating_point as operating_point
from ._inputs import Bias as Bias
from ._inputs import Device as Device
from ._model import Model as Model
from ._nodes import ChannelBias as ChannelBias
from ._nodes import Nodes as Nodes
from ._nodes import NoiseSource as NoiseSource
from ._noise import Noise as Noise
from ._noise import noise as noise
from ._operating_point import OperatingPoint as OperatingPoint
from ._parameters import Parameter as Parameter
from ._parameters import Switch as Switch
from ._parameters import Values as Values
from ._runtime.caches import clear_caches as clear_caches
from .cards import load as load
from .cards import save as save

__version__: str
