"""Finding the public files: in a local copy, in the cache, or upstream."""

import functools
import logging
import os
import sys
import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from typing import NamedTuple
from urllib.parse import quote

import platformdirs

from fitting.datasets._failures import diagnose
from fitting.datasets._sources import SOURCES
from jaxmos._errors import JaxmosError

HOST = "https://raw.githubusercontent.com"
_CONNECTIONS = 6
_TIMEOUT = 30  # seconds
_PAUSES = (0.5, 2.0, 5.0)  # Seconds before each further try
_LONGEST_PAUSE = 60.0


class Entry(NamedTuple):
    sha256: str
    upstream: str


@functools.cache
def registry() -> dict[str, Entry]:
    """Each file by its path in a local copy. A heading of registry.txt gives a local folder and the upstream one."""
    entries = {}
    local = upstream = PurePosixPath()
    for line in Path(__file__).with_name("registry.txt").read_text(encoding="utf-8").splitlines():
        if line.startswith("["):
            local, upstream = map(PurePosixPath, line.strip("[]").split(" = "))
        elif line and not line.startswith("#"):
            sha256, name = line.split(" ", 1)
            entries[str(local / name)] = Entry(sha256, str(upstream / name))
    return entries


def files_in(source: str, folder: str = "", patterns: Sequence[str] = ("*",)) -> list[str]:
    parent = PurePosixPath(source, folder)
    paths = (path for path in map(PurePosixPath, registry()) if path.parent == parent)
    return [str(path) for path in paths if any(fnmatchcase(path.name.lower(), each.lower()) for each in patterns)]


def local_copy() -> Path | None:
    return Path(root).expanduser() if (root := os.environ.get("JAXMOS_DATA")) else None


def cache() -> Path:
    return platformdirs.user_cache_path("jaxmos") / "data"


def fetch(source: str, names: Sequence[str]) -> list[Path]:
    """The paths of files of one source. Those that the cache lacks, or holds damaged, are downloaded."""
    if root := local_copy():
        if missing := [name for name in names if not (root / name).is_file()]:
            raise JaxmosError(f"JAXMOS_DATA is {root}, which lacks {missing[0]}. Add it, or unset JAXMOS_DATA.")
        return [root / name for name in names]
    _download(source, names)
    return [cache() / name for name in names]


def _download(source: str, names: Sequence[str]) -> None:
    import pooch

    repository, commit, authors, licence = SOURCES[source]
    otherwise = f"set JAXMOS_DATA to a folder that holds a copy in {source}"
    try:
        for folder in {(cache() / name).parent for name in names}:
            folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        problem = f"Cannot make the cache folder {error.filename}: {error.strerror}"
        raise JaxmosError(f"{problem}. Correct that, or {otherwise}.") from None
    store = pooch.create(
        path=cache(),
        base_url="",
        registry={name: f"sha256:{registry()[name].sha256}" for name in names},
        urls={name: f"{HOST}/{repository}/{commit}/{quote(registry()[name].upstream)}" for name in names},
    )
    if absent := sum(not (cache() / name).is_file() for name in names):
        print(f"Downloading {absent} files by {authors} ({licence}) from {repository} to {cache()}", file=sys.stderr)
    given_up = threading.Event()

    def download(name: str) -> None:
        for pause in (*_PAUSES, None):
            try:
                store.fetch(name, downloader=pooch.HTTPDownloader(timeout=_TIMEOUT))
                return
            except (OSError, ValueError) as error:  # Those of requests are OSErrors, and a wrong checksum a ValueError.
                failure = diagnose(error)
            hopeless = pause is None or not failure.may_pass or failure.wait > _LONGEST_PAUSE
            if hopeless or given_up.wait(max(pause or 0.0, failure.wait)):
                what = f"Cannot download {PurePosixPath(name).name} from {repository} to {cache()}"
                raise JaxmosError(f"{what}: {failure.cause}. {failure.remedy}, or {otherwise}.")

    logger, quiet, pool = pooch.get_logger(), _WarningsOnly(), ThreadPoolExecutor(_CONNECTIONS)
    logger.addFilter(quiet)
    try:
        list(pool.map(download, names))
    finally:
        given_up.set()
        pool.shutdown(cancel_futures=True)
        logger.removeFilter(quiet)


class _WarningsOnly(logging.Filter):
    """pooch announces each of hundreds of files."""

    def filter(self, record: logging.LogRecord) -> bool:
        return record.levelno >= logging.WARNING
