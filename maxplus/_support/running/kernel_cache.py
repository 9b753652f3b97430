"""Compiled code on disk, which is used only if it is whole and was made from these very sources.

numba's own cache looks at a kernel's file alone, but a kernel also holds the constants and the
kernels that it takes from other files. Nothing that goes wrong here costs more than a compilation.
"""

import getpass
import hashlib
import os
import pickle
import stat
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache
from numba.core.serialize import dumps

from .build import source_digest, sources_changed


def cache_for(function: Callable[..., Any]) -> Any:
    """Beside the source, else in the user's cache folder, else in a private temporary folder."""
    with suppress(RuntimeError, OSError):  # numba found no folder that it can write to
        return _Cache(function)
    if (folder := _private_temporary_folder()) is not None:
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            with suppress(RuntimeError, OSError):
                return _Cache(function)
        finally:
            numba.config.CACHE_DIR = previous
    return NullCache()


class _Cache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _SealedFile(self.cache_path, self._impl.filename_base, source_digest())

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            return super().load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not sources_changed():
            with suppress(Exception):
                super().save_overload(signature, compiled)


class _SealedFile(IndexDataCacheFile):
    """Each entry holds its own key and a checksum, since damaged machine code could run.

    The index alone is not enough: numba writes it first, and so on a full disk, or when two
    processes write at once, it can point to the code of another build or another signature.
    """

    def save(self, key: Any, data: Any) -> None:
        content = dumps((key, data))
        super().save(key, (_seal(content), content))

    def load(self, key: Any) -> Any:
        seal, content = super().load(key) or (None, b"")
        if seal != _seal(content):
            return None
        saved_key, data = pickle.loads(content)
        return data if saved_key == key else None

    def _load_index(self) -> dict[Any, str]:
        with suppress(Exception):
            return dict(super()._load_index())
        return {}  # so the next save mends it


def _seal(content: bytes) -> bytes:
    return hashlib.sha256(source_digest().encode() + content).digest()


def _private_temporary_folder() -> Path | None:
    """A folder that only this user can write to, since cached code is executed."""
    posix = hasattr(os, "getuid")
    try:
        user = os.getuid() if posix else getpass.getuser()
        folder = Path(tempfile.gettempdir()) / f"maxplus-cache-{user}"
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    if posix and (status.st_uid != user or status.st_mode & 0o077):
        return None
    return folder if stat.S_ISDIR(status.st_mode) else None
