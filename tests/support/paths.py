import os
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
# A local copy of the public data. Tests download nothing: those that need it are skipped where there is none.
DATA = Path(os.environ.get("JAXMOS_DATA") or ROOT / "public-data").expanduser().resolve()
