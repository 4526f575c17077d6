"""Build the wheel, install it away from the clone, and use it there."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import venv
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PLACES = {"mcstudio": "mcstudio", "screens": "mcstudio/screens", "userplugins": "mcstudio/userplugins"}
USE = """
import asyncio, sys
import mcstudio
from mcstudio.experiment.study import examples, open_study
from mcstudio.screens.app import Studio

assert mcstudio.__file__.startswith(sys.prefix), mcstudio.__file__
for example in examples():
    assert open_study(example.name).plugin_path.is_file()
results = mcstudio.run("shapiro_wilk", replications=100)
assert results.complete and results.engine == "compiled" and len(list(results.summary)) == 36


async def open_studio():
    async with Studio(open_study("shapiro_wilk")).run_test() as pilot:
        await pilot.press("f2", "f2", "f2")


asyncio.run(open_studio())
"""


def call(*command, **options):
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL, **options)


def main(folder):
    source = folder / "source"  # a copy, so that no stale build folder can add to the wheel
    for name in PLACES:
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__", "*.sqlite*"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    wanted = {
        f"{place}/{path.relative_to(source / name).as_posix()}"
        for name, place in PLACES.items()
        for path in (source / name).rglob("*.*")
    }
    pip = (sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check")
    call(*pip, "wheel", "--no-deps", "--wheel-dir", folder, source)
    [wheel] = folder.glob("*.whl")
    if missing := wanted - set(zipfile.ZipFile(wheel).namelist()):
        sys.exit(f"The wheel lacks {sorted(missing)}")
    shutil.rmtree(source)

    environment = folder / "environment"
    venv.create(environment, symlinks=os.name != "nt")
    python = environment / "bin" / "python"
    call(*pip, "--python", python, "install", "--no-deps", wheel)
    # The dependencies are borrowed. Python reads no .pth files there, so the clone stays out of reach.
    [packages] = environment.glob("lib/*/site-packages")
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    away = {"cwd": folder, "env": os.environ | {"MCSTUDIO_STATE_DIR": str(folder / "state")}}
    call(environment / "bin" / "mcstudio", "examples", **away)
    call(python, "-c", USE, **away)
    print(f"{wheel.name} works")


with tempfile.TemporaryDirectory() as temporary:
    main(Path(temporary))
