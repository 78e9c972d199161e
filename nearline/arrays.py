"""The names of array types."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]

# What a kernel takes: contiguous, writable, and with this many axes.
Floats1 = Annotated[NDArray[np.float64], 1]
Floats2 = Annotated[NDArray[np.float64], 2]
Floats3 = Annotated[NDArray[np.float64], 3]
Floats4 = Annotated[NDArray[np.float64], 4]
Singles1 = Annotated[NDArray[np.float32], 1]
Singles2 = Annotated[NDArray[np.float32], 2]
Singles3 = Annotated[NDArray[np.float32], 3]
Singles4 = Annotated[NDArray[np.float32], 4]
Complexes1 = Annotated[NDArray[np.complex128], 1]
Complexes2 = Annotated[NDArray[np.complex128], 2]
Complexes3 = Annotated[NDArray[np.complex128], 3]
Complexes4 = Annotated[NDArray[np.complex128], 4]
Ints1 = Annotated[NDArray[np.int64], 1]
Ints2 = Annotated[NDArray[np.int64], 2]
Ints3 = Annotated[NDArray[np.int64], 3]
Flags1 = Annotated[NDArray[np.bool_], 1]
Flags2 = Annotated[NDArray[np.bool_], 2]
