"""Replace a file atomically."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path of the same name, which replaces the file unless the block raises."""
    given = Path(path)
    if given.exists() and not (given.is_file() or given.is_dir()):
        yield given  # A pipe or a device, such as /dev/stdout, cannot be replaced.
        return
    target = given.resolve()
    try:
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".draft-") as folder:
            draft = Path(folder, given.name)
            yield draft
            if target.is_file():
                shutil.copymode(target, draft)
            os.replace(draft, target)
    except OSError as error:
        raise type(error)(error.errno, error.strerror or str(error), str(given)) from None
