"""An array that grows in place, to avoid the second copy that concatenation would need."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray


class GrowingArray:
    """A typed bytearray. It cannot be resized while a result of `view` is alive."""

    def __init__(self, dtype: DTypeLike) -> None:
        self._dtype, self._bytes = np.dtype(dtype), bytearray()

    def __len__(self) -> int:
        return len(self._bytes) // self._dtype.itemsize

    def extend(self, values: ArrayLike) -> None:
        """Add these values at the end."""
        self._bytes += np.asarray(values, self._dtype).tobytes()

    def shorten(self, length: int) -> None:
        """Keep only the first `length` values."""
        del self._bytes[length * self._dtype.itemsize :]

    def view(self) -> NDArray[Any]:
        """All values as a NumPy array, without a copy."""
        return np.frombuffer(self._bytes, self._dtype)
