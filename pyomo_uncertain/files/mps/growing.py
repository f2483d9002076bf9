"""An array that is filled in parts, without ever being held twice."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray


class GrowingArray:
    """Its length cannot change while an array from `whole` lives."""

    def __init__(self, dtype: DTypeLike) -> None:
        self._dtype, self._bytes = np.dtype(dtype), bytearray()

    def __len__(self) -> int:
        return len(self._bytes) // self._dtype.itemsize

    def extend(self, values: ArrayLike) -> None:
        """Add these values at the end."""
        self._bytes += np.asarray(values, self._dtype).tobytes()

    def shorten(self, length: int) -> None:
        """Keep only the first values."""
        del self._bytes[length * self._dtype.itemsize :]

    def whole(self) -> NDArray[Any]:
        """All values, in the same memory."""
        return np.frombuffer(self._bytes, self._dtype)
