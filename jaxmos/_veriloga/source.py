"""The text of a Verilog-A file and of those it includes: read from disk, or from a saved model."""

import hashlib
import json
import posixpath
from pathlib import Path

from jaxmos._errors import JaxmosError
from jaxmos._veriloga import limits


class Source:
    """Files by their paths from the main file's folder. Without a `folder`, only the `files` given exist."""

    def __init__(self, main: str, files: dict[str, str], folder: Path | None = None) -> None:
        self.main, self.files, self._folder = main, dict(files), folder

    @classmethod
    def on_disk(cls, path: Path) -> "Source":
        return cls(path.name, {path.name: _read(path)}, path.parent)

    def find(self, name: str, includer: str) -> str | None:
        """The key in `files` of an included file: it lies beside its includer, or else beside the main file."""
        name = name.replace("\\", "/")
        for key in (posixpath.normpath(posixpath.join(folder, name)) for folder in (posixpath.dirname(includer), "")):
            if key not in self.files and self._folder and _is_file(self._folder / key):
                self.files[key] = _read(self._folder / key)
            if key in self.files:
                return key
        return None

    def digest(self) -> str:
        """A fingerprint of all the text read so far."""
        return hashlib.sha256(json.dumps([self.main, sorted(self.files.items())]).encode()).hexdigest()[:32]


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except (OSError, ValueError):
        return False


def _read(path: Path) -> str:
    if not _is_file(path):
        raise JaxmosError(f"There is no Verilog-A file '{path}'.")
    try:
        with path.open("rb") as file:
            raw = file.read(limits.SOURCE_BYTES + 1)
    except OSError as error:
        raise JaxmosError(f"'{path}' cannot be read: {error.strerror}.") from None
    if len(raw) > limits.SOURCE_BYTES:
        raise JaxmosError(f"'{path}' is larger than the limit of {limits.SOURCE_BYTES >> 20} MB for Verilog-A.")
    try:
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode("latin-1")  # only comments and descriptions can tell the difference
    return text.replace("\r\n", "\n").replace("\r", "\n")
