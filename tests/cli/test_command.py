import os
import re
import shlex
import subprocess
import sys

import pytest
from typer.main import get_command

import jaxmos
from fitting._cli import build_app, main

COMMANDS = get_command(build_app()).commands


def run(script, **environment):
    inherited = {name: value for name, value in os.environ.items() if "CACHE" not in name}
    return subprocess.run([sys.executable, "-c", script], env=inherited | environment, capture_output=True, text=True)


def test_help_imports_nothing_heavy(tmp_path):
    script = (
        "import sys, atexit; from fitting._cli import main\n"
        "atexit.register(lambda: print({'jax', 'pandas', 'scipy', 'matplotlib'} & {*sys.modules})); main(['--help'])"
    )
    done = run(script, XDG_CACHE_HOME=str(tmp_path))
    assert done.returncode == 0 and "sensitivity" in done.stdout and done.stdout.strip().endswith("set()")


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_and_option_has_help(name):
    assert len(COMMANDS[name].help) > 20
    assert not [parameter.name for parameter in COMMANDS[name].params if not parameter.help]


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_has_bare_flags_and_ends_with_an_example_that_parses(command, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    with pytest.raises(SystemExit, match="0"):
        main([*command.split(), "--help"])
    printed = re.sub(r"\x1b\[[\d;]*m", "", capsys.readouterr().out)
    assert "<bool>" not in printed and "BOOLEAN" not in printed
    label, _, example = " ".join(printed.rpartition("╯")[2].split()).partition(": jaxmos ")
    assert label.startswith("Example") and example.startswith(command)
    for each in re.split(r"(?:Example: )?\bjaxmos ", example):
        name, *arguments = shlex.split(each.partition(" > ")[0])
        COMMANDS[name].make_context(name, arguments)  # An unknown or a missing option raises an error.


@pytest.mark.parametrize(
    "line",
    ["inspect", "extract", "fit --model surface --out o", "sweep --w 1u --l 1u --vg 1 --vd 1 --out o.csv"],
)
def test_a_missing_file_is_one_printable_line(line, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit) as stop:
        main([*line.split(), "no\x1b[2J\nwhere.csv"])
    (message,) = capsys.readouterr().err.splitlines()
    assert stop.value.code == 1 and message.startswith("error: ") and "where.csv" in message and message.isprintable()
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(sys.platform != "linux", reason="XDG_CACHE_HOME names the cache folder only on Linux")
@pytest.mark.parametrize("obstacle", [None, "no folder", "no writing"])
def test_compiled_code_is_kept_where_it_can_be(obstacle, tmp_path):
    card, out, cache = tmp_path / "n.lib", tmp_path / "out.csv", tmp_path / "cache"
    card.write_text(".model n nmos level=1 vto=0.5 kp=2e-4\n")
    arguments = ["sweep", str(card), "--w", "1u", "--l", "1u", "--vg", "1.5", "--vd", "2", "--out", str(out)]
    script = f"from fitting._cli import main; main({arguments})"
    if obstacle == "no folder":
        cache.write_text("a file in the folder's place")
    if obstacle == "no writing":  # by a hook, since permissions do not bind root
        script = (
            "import sys\n"
            "def refuse(event, arguments):\n"
            "    if event == 'open' and 'jaxmos/compiled' in str(arguments[0]) and 'w' in str(arguments[1]):\n"
            "        raise PermissionError('read-only')\n"
            "sys.addaudithook(refuse)\n"
        ) + script
    done = run(script, XDG_CACHE_HOME=str(cache))
    assert done.returncode == 0 and "warning" not in done.stderr.lower(), done.stderr
    assert float(out.read_text().split(",")[-1]) == pytest.approx(1e-4)
    assert any(cache.glob("jaxmos/compiled/*")) == (obstacle is None)


def test_the_version_is_printed(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"jaxmos {jaxmos.__version__}\n"
