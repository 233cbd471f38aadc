"""Direct extraction: parameters read off measured curves, with no model fit.

`extract` applies every method that a dataset allows. The modules hold the methods themselves, as functions of NumPy
arrays in SI units. They are written for an n-channel device, so negate the voltages and currents of a p-channel one.

A curve is given as one-dimensional arrays of one length. Its points may come in any order, and those that are not
finite are left out. A result is NaN where the curve does not determine it.

The source is N. Arora, MOSFET Modeling for VLSI Simulation (World Scientific, 2007), chapter 9. Where a printed
equation is wrong, the docstring gives the right one and says what differs.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
