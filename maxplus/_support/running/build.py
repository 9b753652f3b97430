"""Which build of the library this is: its version, and a digest of all its sources."""

import hashlib
import time
from functools import cache
from pathlib import Path

from maxplus._support import _IMPORTED_AT  # type: ignore[attr-defined]

_ROOT = Path(__file__).parents[3]
_PACKAGES = ("maxplus", "networks", "expansions")


@cache
def source_digest() -> str:
    """The same for the same code, wherever it is installed and whatever its line ends."""
    digest = hashlib.sha256()
    for name, path in sorted(_sources().items()):
        digest.update(b"%s\0%s\0" % (name.encode(), path.read_bytes().replace(b"\r\n", b"\n")))
    return digest.hexdigest()


@cache
def build_name() -> str:
    """Such as "0.2.0 (build 3f9a0c1d22be)"."""
    from importlib import metadata

    try:
        version = metadata.version("maxplus")
    except metadata.PackageNotFoundError:
        version = "of no stated version"
    return f"{version} (build {source_digest()[:12]})"


def sources_changed() -> bool:
    """Whether a source was replaced after the import, so that old and new code may be mixed."""
    try:
        times = [path.stat().st_ctime for path in _sources().values()]
    except OSError:
        return True
    now = time.time()
    return any(_IMPORTED_AT < changed <= now for changed in times)


def _sources() -> dict[str, Path]:
    paths = (path for package in _PACKAGES for path in (_ROOT / package).rglob("*.py"))
    return {path.relative_to(_ROOT).as_posix(): path for path in paths if path.is_file()}
