"""The public data sets, downloaded from a server on the loopback interface."""

import hashlib
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from fitting import datasets
from fitting.datasets import _download
from fitting.datasets._sources import SOURCES
from jaxmos import JaxmosError
from support.paths import DATA
from support.sweeps import assert_points, transfer

NAME = "sky130_fd_pr__nfet_01v8_w7u_l0p15u_m1(8008_6_7_IDVG).csv"
CONTENT = transfer().to_csv(index=False).encode()
FILES = {
    f"measured/sky130/nfet_01v8/{NAME}": (f"sky130_fd_pr/cells/nfet_01v8/{NAME}", CONTENT),
    "cards/sky130/lod.spice": ("models/parameters/lod.spice", b"* a stand-in\n"),
    "cards/ihp-sg13g2/cornerMOSlv.lib": ("models/cornerMOSlv.lib", b"* a stand-in\n"),
    "veriloga/ihp-sg13g2/psp103.va": ("psp103/psp103.va", b"// a stand-in\n"),
    "veriloga/ihp-sg13g2/PSP103_module.include": ("psp103/PSP103_module.include", b"// a stand-in\n"),
}


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Serves stand-ins for the public files at their upstream paths, and lists the requests.

    Its `faults` are the answers to give first: a status with its headers, or None to break off.
    """

    class Handler(SimpleHTTPRequestHandler):
        def do_GET(self):
            self.server.requests.append(self.path)
            if not self.server.faults:
                super().do_GET()
            elif fault := self.server.faults.pop(0):
                self.send_response(fault[0])
                for name, value in fault[1].items():
                    self.send_header(name, value)
                self.end_headers()

        def log_message(self, *_):
            pass

    entries = {}
    for local, (upstream, content) in FILES.items():
        source = SOURCES["/".join(local.split("/")[:2])]
        path = tmp_path / "served" / source.repository / source.commit / upstream
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
        entries[local] = _download.Entry(hashlib.sha256(content).hexdigest(), upstream)
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=tmp_path / "served")) as running:
        running.requests, running.faults = [], []
        monkeypatch.setattr(_download, "_PAUSES", (0.0, 0.0, 0.0))
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setattr(_download, "HOST", f"http://127.0.0.1:{running.server_port}")
        monkeypatch.setattr(_download, "registry", lambda: entries)
        monkeypatch.setattr(_download, "cache", lambda: tmp_path / "cache")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("JAXMOS_DATA", raising=False)
        yield running
        running.shutdown()


def test_a_download_is_credited_and_made_once(server, capsys):
    data = datasets.sky130()
    assert_points(data, transfer())
    assert "CoolCAD" in data.notes[0]
    assert "SkyWater PDK Authors" in capsys.readouterr().err
    datasets.sky130(match="*(8008_*")
    assert len(server.requests) == 1


def test_a_damaged_cache_is_mended(server, tmp_path):
    datasets.sky130()
    next((tmp_path / "cache").rglob("*.csv")).write_text("vg,vd")
    assert_points(datasets.sky130(), transfer())


def test_a_wrong_checksum_is_refused(server, tmp_path):
    next((tmp_path / "served").rglob("*.csv")).write_bytes(CONTENT + b"0")
    with pytest.raises(JaxmosError, match="checksum"):
        datasets.sky130()
    assert not any(path.is_file() for path in (tmp_path / "cache").rglob("*"))


def test_offline_the_error_says_what_to_do(server):
    server.shutdown()
    server.server_close()
    with pytest.raises(JaxmosError, match=r"Go online.*JAXMOS_DATA"):
        datasets.sky130()


@pytest.mark.parametrize("fault", [(503, {}), (429, {"Retry-After": "0"}), None, (200, {"Content-Length": "99"})])
def test_what_may_pass_is_tried_again(server, fault):
    server.faults += [fault] * 3
    assert_points(datasets.sky130(), transfer())
    assert len(server.requests) == 4


@pytest.mark.parametrize(
    ("fault", "cause", "tries"),
    [
        ((404, {}), "404 Not Found, so the file is no longer there", 1),
        ((403, {}), "denies access", 1),
        ((429, {}), "limits the rate", 4),
        ((429, {"Retry-After": "3600"}), "Try again in 3600 s", 1),
        ((503, {"Retry-After": "Wed, 21 Oct 2015 07:28:00 GMT"}), "503 Service Unavailable, a fault on its side", 4),
        (None, "breaking off", 4),
    ],
)
def test_a_failure_is_named_for_what_it_is(server, fault, cause, tries):
    server.faults += [fault] * 9
    with pytest.raises(JaxmosError, match=cause) as refusal:
        datasets.sky130()
    assert "Go online" not in str(refusal.value)
    assert len(server.requests) == tries


def test_a_cache_folder_that_cannot_be_made(server, tmp_path):
    (tmp_path / "cache").write_text("a file is in the way")
    with pytest.raises(JaxmosError, match="Cannot make the cache folder"):
        datasets.sky130()
    assert not server.requests


def test_the_ihp_library_and_its_model(server, capsys):
    (library,), (model,) = datasets.library("ihp-sg13g2"), datasets.veriloga("ihp-sg13g2")
    assert (library.name, model.name) == ("cornerMOSlv.lib", "psp103.va")
    assert all(path.is_file() for path in (library, model, model.with_name("PSP103_module.include")))
    assert "ECL-2.0" in capsys.readouterr().err


def test_the_sky130_library_is_gathered_here(server):
    (path,) = datasets.library("sky130")
    assert '.include "lod.spice"' in path.read_text()
    assert [request.rpartition("/")[2] for request in server.requests] == ["lod.spice"]


def test_a_local_copy_needs_no_server(server, tmp_path, monkeypatch):
    monkeypatch.setenv("JAXMOS_DATA", str(tmp_path / "copy"))
    with pytest.raises(JaxmosError, match="lacks measured/sky130"):
        datasets.sky130()
    (tmp_path / "copy/measured/sky130/nfet_01v8").mkdir(parents=True)
    (tmp_path / "copy/measured/sky130/nfet_01v8" / NAME).write_bytes(CONTENT)
    assert_points(datasets.sky130(), transfer())
    assert not server.requests


def test_unknown_names(server):
    with pytest.raises(JaxmosError, match="Use one of nmos, pmos"):
        datasets.ihp("cmos")
    with pytest.raises(JaxmosError, match="No file"):
        datasets.sky130(match="*9999*")


@pytest.mark.shared
def test_the_registry_is_that_of_the_public_files(monkeypatch):
    monkeypatch.setenv("JAXMOS_DATA", str(DATA))
    registry = _download.registry()
    assert {str(path.relative_to(DATA)) for path in DATA.rglob("*.mdm")} <= set(registry)
    for name, entry in registry.items():
        if name.startswith("veriloga/") and not (DATA / "veriloga").is_dir():
            continue
        assert hashlib.sha256((DATA / name).read_bytes()).hexdigest() == entry.sha256, name
    assert datasets.ihp("pmos", match="*~dc_idvg~300K*").points["transistor"].nunique() == 38
    assert datasets.library("sky130") == [DATA / "cards/sky130/tt.spice"]
    assert all(path.is_file() for path in datasets.library("gf180mcu"))
    included = [line.split('"')[1] for line in (DATA / "cards/sky130/tt.spice").read_text().splitlines() if '"' in line]
    assert included == list(datasets._SKY130_TYPICAL)
