"""Where compiled code and converted meshes are kept between runs."""

import functools
import hashlib
import os
import shutil
import sysconfig
import tempfile
from contextlib import suppress
from pathlib import Path

from fem_thermal.errors import MissingDependencyError

_WITHOUT_EFFECT = ("cli", "files", "report", "studies", "verification")
"""These packages have no part in the numbers of a run."""


@functools.cache
def code_digest() -> str:
    """Changes with any of the code that a mesh or a run comes from."""
    package, digest = Path(__file__).parent, hashlib.sha256()
    for path in sorted([*package.rglob("*.py"), *package.rglob("*.c")]):
        if path.relative_to(package).parts[0] not in _WITHOUT_EFFECT:
            digest.update(path.read_bytes())
    return digest.hexdigest()


def own_cache() -> Path:
    base = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return usable_cache(Path(base) / "fem-thermal")


def usable_cache(usual: Path) -> Path:
    """`usual`, or a stand-in where that cannot be written."""
    with suppress(OSError):
        usual.mkdir(parents=True, exist_ok=True)
        if os.access(usual, os.W_OK):
            return usual
    spare = Path(tempfile.gettempdir()) / f"fem-thermal-cache-{os.getuid()}"
    with suppress(OSError):
        spare.mkdir(mode=0o700, exist_ok=True)
        # Code is loaded from it, so nobody else may be able to write there.
        if spare.lstat().st_uid == os.getuid() and not spare.lstat().st_mode & 0o022:
            return spare
    return Path(tempfile.mkdtemp(prefix="fem-thermal-cache-"))


def compiler() -> str:
    """The one that DOLFINx uses too."""
    name = (os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc").split()[0]
    if shutil.which(name) is None:
        raise MissingDependencyError("DOLFINx needs a C compiler. Run: apt-get install gcc")
    return name
