"""The kinds of array that the parts pass to each other."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
ComplexArray: TypeAlias = NDArray[np.complex128]
Cases: TypeAlias = NDArray[np.void]  # records with a field for each parameter of a model
Jobs: TypeAlias = NDArray[np.intp]  # row numbers
