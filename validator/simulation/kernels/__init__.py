"""The compiled kernels of the simulation. They only calculate: arrays in, arrays out.

Those that draw defaults write (name, scenario) pairs into `found` and return how many there were.
If that is as many as `found` holds, or more, the caller must draw again with more room.
"""

import numpy as np
from numpy.typing import NDArray

Pairs = NDArray[np.uint32]
