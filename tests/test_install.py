"""The built wheel runs outside the checkout, without the development tools."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
WITHOUT_NBDEV = """
import sys
sys.modules.update(nbdev=None, fastcore=None, statsmodels=None, linearmodels=None, dask=None)
from voucher_welfare.cli import main as cli
assert cli.__file__.startswith(sys.argv[1])
sys.exit(cli.main(["demo"]))
"""


def test_wheel_runs_the_demo(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(ROOT / "voucher_welfare", source / "voucher_welfare")
    for name in "setup.py", "settings.ini", "pyproject.toml", "MANIFEST.in", "README.md", "LICENSE":
        shutil.copy(ROOT / name, source)
    subprocess.run([sys.executable, "-m", "build", "--no-isolation", source], check=True, capture_output=True)
    (wheel,) = source.glob("dist/*.whl")
    zipfile.ZipFile(wheel).extractall(site)
    assert (
        "voucher-welfare = voucher_welfare.cli.main:main" in next(site.glob("*/entry_points.txt")).read_text()
    )
    command, env = [sys.executable, "-c", WITHOUT_NBDEV, site], os.environ | {"PYTHONPATH": str(site)}
    run = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
    assert run.returncode == 0 and "[364, 5,239]" in run.stdout and "reconstruction" in run.stdout, run.stderr
