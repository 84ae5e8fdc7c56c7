import os
import subprocess
import sys
import sysconfig
import zipfile

from tests.support import ROOT


def test_the_wheel_runs_the_simulator_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    # Without `site`, the editable install cannot lead back to the checkout.
    path = os.pathsep.join([str(tmp_path / "site"), sysconfig.get_path("purelib")])
    command = [sys.executable, "-S", "-c", "from monitor.cli.app import main; main()"]
    command += ["run", "sim:drive", "--speed", "1e6", "--listen", "off"]
    done = subprocess.run(
        command, cwd=tmp_path, env={"PYTHONPATH": path}, capture_output=True, text=True
    )
    assert (done.returncode, "position usable" in done.stderr) == (0, True), done.stderr
