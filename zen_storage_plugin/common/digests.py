"""Recognise values that this process has already worked on."""

import hashlib
import io
import pickle
from functools import cache
from importlib.metadata import version
from pathlib import Path
from platform import python_version

from .files import files_in

_PACKAGES = (
    *("zen_storage_plugin", "zen-garden", "linopy", "tsam", "highspy", "numba"),
    *("numpy", "scipy", "scikit-learn"),
)


def digest_of(value: object) -> bytes:
    """Return a digest that only equal values share. Nothing is ever unpickled."""
    pickler = pickle.Pickler(buffer := io.BytesIO())
    pickler.fast = True  # or else it would matter which equal parts are one object
    pickler.dump(value)
    return hashlib.blake2b(buffer.getbuffer()).digest()


def package_versions() -> dict[str, str]:
    """Return the versions of the packages that a result depends on."""
    versions = {package: version(package) for package in _PACKAGES}
    return versions | {"python": python_version()}


def folder_digest(folder: Path, suffix: str = "") -> str:
    digest = hashlib.sha256()
    for path in files_in(folder):
        if path.name.endswith(suffix):
            digest.update(path.relative_to(folder).as_posix().encode())
            with path.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()


@cache
def software_digest() -> str:
    """Installs from git share a version number, so the source counts too."""
    source = folder_digest(Path(__file__).parents[1], ".py")
    return f"{package_versions()} {source[:12]}"
