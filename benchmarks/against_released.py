"""Time one function under the current code and under the release f597162, each in a fresh process.

The function must be at the top level of a script in this folder, and that script must import under both
versions. The release is unpacked from git into a temporary folder.
"""

import atexit
import inspect
import io
import os
import pickle
import resource
import runpy
import signal
import subprocess
import sys
import tarfile
import tempfile
import time
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from common import row

RELEASE = "f597162"
ROOT = Path(__file__).resolve().parent.parent


@dataclass(frozen=True)
class Run:
    outcome: str  # "finished", "refused" or "stopped"
    seconds: float
    memory: float = float("nan")  # the process's peak, in GB
    result: object = None

    @property
    def unit(self):
        return "s, and stopped unfinished" if self.outcome == "stopped" else "s"


@cache
def released_code():
    """A folder that holds the released package."""
    folder = tempfile.TemporaryDirectory()
    atexit.register(folder.cleanup)
    command = ["git", "-C", str(ROOT), "archive", RELEASE, "voucher_welfare"]
    with tarfile.open(fileobj=io.BytesIO(subprocess.check_output(command))) as archive:
        archive.extractall(folder.name, filter="data")
    return Path(folder.name)


@cache
def compiled(code):
    """The folder, with its package compiled as an installed one is."""
    subprocess.run([sys.executable, "-m", "compileall", "-q", str(code / "voucher_welfare")], check=True)
    return code


def run(code, function, arguments=(), limit=None):
    """Call `function` with the package in the folder `code`, for `limit` seconds at most."""
    call = inspect.getfile(function), function.__name__, arguments
    with tempfile.TemporaryDirectory() as folder:
        exchange = Path(folder) / "call.pickle"
        exchange.write_bytes(pickle.dumps(call))
        child = subprocess.Popen(
            [sys.executable, str(Path(__file__).resolve()), str(exchange)],
            env=os.environ | {"PYTHONPATH": str(compiled(code))},
            stdout=subprocess.PIPE,
            start_new_session=True,  # so that its workers can be stopped with it
        )
        try:
            child.stdout.readline()  # it has finished its imports
            child.communicate(timeout=limit)
        except subprocess.TimeoutExpired:
            return Run("stopped", limit)
        finally:
            if child.poll() is None:
                os.killpg(child.pid, signal.SIGKILL)
                child.wait()
        if child.returncode:
            raise RuntimeError(f"{function.__name__} failed with the package in {code}.")
        return Run(*pickle.loads(exchange.read_bytes()))


def compare(measure, function, *arguments, limit=10, target="", memory=None, released=None):
    """Rows of a speed table with a column `released`, and the two runs.

    `limit` caps the release's seconds. `memory` is the target for a second row, of peak memory.
    `released` gives the release other arguments, where it lacks an option.
    """
    new = run(ROOT, function, arguments)
    if new.outcome != "finished":
        raise RuntimeError(f"{measure}: {new.result}")
    old = run(released_code(), function, arguments if released is None else released, limit)
    ratio = f"{old.seconds:.3g} s, {float(f'{old.seconds / new.seconds:.2g}'):,g} times as long"
    said = {"finished": ratio, "stopped": f"more than {ratio}", "refused": "refused"}[old.outcome]
    rows = [row(measure, new.seconds, "s", target) | {"released": said}]
    if memory is not None:
        said = f"{old.memory:.2g} GB" if old.outcome == "finished" else ""
        rows.append(row(f"{measure}, peak memory", new.memory, "GB", memory) | {"released": said})
    return rows, new, old


def _call(exchange):
    import voucher_welfare as vw

    script, name, arguments = pickle.loads(exchange.read_bytes())
    function, refusal = runpy.run_path(script)[name], vw.InputError
    print(flush=True)
    start = time.perf_counter()
    try:
        outcome, result = "finished", function(*arguments)
    except refusal as error:
        outcome, result = "refused", str(error)
    seconds = time.perf_counter() - start
    peak = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    exchange.write_bytes(
        pickle.dumps((outcome, seconds, peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024), result))
    )


if __name__ == "__main__":
    _call(Path(sys.argv[1]))
