"""Clean the notebooks and make the package, README and sidebar from them; --check fails on any change.

The export runs in an empty copy, so a module whose notebook is gone is found too.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from equations import link_equations
from readme import FIGURE, readme
from sidebar import with_sidebar

ROOT = Path(__file__).resolve().parents[1]
GENERATED = "voucher_welfare/**/*.py", "nbs/**/*.ipynb", "README.md", FIGURE.as_posix(), "_quarto.yml"


def contents(root: Path) -> dict[Path, bytes]:
    files = (path for pattern in GENERATED for path in root.glob(pattern))
    return {
        path.relative_to(root): path.read_bytes()
        for path in files
        if ".ipynb_checkpoints" not in path.parts and path.name != "_modidx.py"
    }


def fresh_export() -> dict[Path, bytes]:
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder)
        shutil.copytree(ROOT / "nbs", copy / "nbs")
        shutil.copy(ROOT / "pyproject.toml", copy)
        if faults := link_equations(copy / "nbs"):
            sys.exit("\n".join(faults))
        for command in "nbdev-clean", "nbdev-export":
            subprocess.run([Path(sys.executable).with_name(command)], cwd=copy, check=True)
        return contents(copy) | readme(copy) | {Path("_quarto.yml"): with_sidebar(ROOT).encode()}


def main() -> None:
    old, new = contents(ROOT), fresh_export()
    changed = sorted(path for path in old.keys() | new.keys() if old.get(path) != new.get(path))
    if "--check" in sys.argv:
        if changed:
            sys.exit("Out of step with the notebooks; run `make export`:\n" + "\n".join(map(str, changed)))
        print("The exports match the notebooks.")
        return
    for path in changed:
        if path in new:
            (ROOT / path).parent.mkdir(exist_ok=True)
            (ROOT / path).write_bytes(new[path])
        else:
            (ROOT / path).unlink()


if __name__ == "__main__":
    main()
