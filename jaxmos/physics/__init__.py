"""The equations of MOS device physics, one topic a module, in SI units.

Every function is pure and differentiable, and works element by element on arrays that broadcast. Unless it says
otherwise, it is written for an n-channel device. Dopings are in m⁻³, not cm⁻³. The functions do not check the range of
their numbers: a value outside it gives NaN or a meaningless result, and raises nothing.

In the equations q is the elementary charge, Vt is kT/q, and εsi and εox are absolute permittivities in F/m. The source
is N. Arora, MOSFET Modeling for VLSI Simulation (World Scientific, 2007), a reprint of the book of 1993. Where a
printed equation is wrong, the docstring gives the right one and says what differs.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
