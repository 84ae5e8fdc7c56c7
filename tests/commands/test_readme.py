"""Every command of the README runs, and those of the manual have flags that exist."""

import os
import re
import shlex
import subprocess
from functools import cache
from itertools import pairwise

import pytest

from monitor.cli.app import app
from tests.support import COMMAND, ROOT, cli, free_port, records, running, simulated_ubx, wait_for

README = (ROOT / "README.md").read_text()
MANUAL = "\n".join(page.read_text() for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")])
RECORDINGS = {
    "walk.ubx": "ubx/f9p_2021_oxford_walk.ubx",
    "station.crx.gz": "formats/KMS300DNK_R_20221591000_01H_30S_MO.crx",
    "station.nav": "formats/KMS300DNK_R_20221591000_01H_MN.rnx.gz",
    "capture.rtcm3": "rtcm3/GMSD7_20121014.rtcm3",
    "day.nav": "sisre_2010_182/brdc1820.10n.gz",
    "day.sp3": "sisre_2010_182/igs15904.sp3.gz",
    "igs20.atx": "antex/igs14_satellites.atx.gz",
}


def commands(text, program="gnss-monitor"):
    blocks = "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL))
    lines = (shlex.split(line, comments=True) for line in blocks.splitlines())
    return [words[1:] for words in lines if words[:1] == [program]]


def recipe(target):
    """The last step of a target, which is the one that is not set-up."""
    plan = subprocess.check_output(["make", "-sn", target], cwd=ROOT, text=True)
    return shlex.split(plan.splitlines()[-1])


@cache
def flags_of(command):
    return set(re.findall(r"(?<![\w-])--[a-z-]+", cli(command, "--help").stdout))


def test_the_two_make_commands(needs, tmp_path):
    needs("make")
    assert commands(README, "make") == [["run"], ["test"]]
    assert recipe("test")[0] == ".venv/bin/pytest"
    program, *arguments = recipe("run")
    assert program == ".venv/bin/gnss-monitor"
    path = tmp_path / "records.jsonl"
    options = "--speed", 20, "--listen", f"127.0.0.1:{free_port()}", "--output", path
    with running(COMMAND, *arguments, *options, stderr=subprocess.DEVNULL):
        wait_for(lambda: path.exists() and path.read_text().count("\n") > 9)
    lines = path.read_text().splitlines()[:9]
    assert ['"state":"excluded"' in line for line in lines] == [False] * 8 + [True]


@pytest.mark.parametrize("words", [w for w in commands(README) if w[0] != "run"], ids=" ".join)
def test_a_command_on_files(words, data, tmp_path):
    for name, recording in RECORDINGS.items():
        (tmp_path / name).symlink_to(data / recording)
    done = cli(*words, cwd=tmp_path)
    assert (done.returncode, bool(done.stdout)) == (0, True), done.stderr
    written = [name for flag, name in pairwise(words) if flag in ("--output", "--report")]
    assert all((tmp_path / name).stat().st_size for name in written)


def test_the_live_command(broker, tmp_path):
    (words,) = [words for words in commands(README) if words[0] == "run"]
    words = [f"{word}:{broker.port}" if word.startswith("mqtt://") else word for word in words]
    (log := tmp_path / "receiver.ubx").write_bytes(simulated_ubx(duration_s=3))
    stand_ins = {"SOURCE": log, "SPEED": 3, "LISTEN": "off", "OUTPUT": tmp_path / "records.jsonl"}
    environment = os.environ | {f"GNSS_MONITOR_{k}": str(v) for k, v in stand_ins.items()}
    done = cli(*words, env=environment)
    assert (done.returncode, f"{broker.port}: connected" in done.stderr) == (0, True), done.stderr
    assert [record["receiver"] for record in records(stand_ins["OUTPUT"])] == ["roof"] * 3


def test_the_python_example(tmp_path, monkeypatch, capsys):
    (tmp_path / "walk.ubx").write_bytes(simulated_ubx(duration_s=2))
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", README, re.DOTALL)[1])
    assert capsys.readouterr().out.count("True Protection(") == 2


def test_the_manuals_examples_use_flags_that_exist():
    examples = commands(MANUAL)
    assert len(examples) > 10
    for command, *words in examples:
        assert {word for word in words if word.startswith("--")} <= flags_of(command)


def test_the_manual_names_every_command_and_flag():
    names = [command.callback.__name__ for command in app.registered_commands]
    assert [name for name in names if f"gnss-monitor {name}" not in MANUAL] == []
    flags = set().union(*map(flags_of, names)) - {"--help"}
    assert [flag for flag in sorted(flags) if not re.search(rf"{flag}\b(?!-)", MANUAL)] == []
