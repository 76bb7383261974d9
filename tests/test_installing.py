"""The demo from an installed copy, away from the checkout. Dependencies are those of the running tests."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


def pip(*arguments):
    subprocess.run([sys.executable, "-m", "pip", *map(str, arguments), "--quiet", "--no-deps"], check=True)


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_demo_runs_from_an_installed_copy(source, tmp_path):
    site = tmp_path / "site"
    if source == "wheel":
        pip("wheel", ROOT, "--wheel-dir", tmp_path)
        pip("install", next(tmp_path.glob("*.whl")), "--target", site)
    elif (ROOT / ".git").exists() and shutil.which("git"):
        pip("install", f"git+{ROOT.as_uri()}", "--target", site)
    else:
        pytest.skip("this is not a git checkout")
    environment = {**os.environ, "PYTHONPATH": str(site)}
    if source == "wheel":  # nowhere to keep compiled kernels, even for root: files stand where the folders would go
        for cache in [folder / "__pycache__" for folder in site.glob("bayesloc/**/") if folder.name != "__pycache__"]:
            shutil.rmtree(cache, ignore_errors=True)
            cache.touch()
        (tmp_path / "blocked").touch()
        environment |= {"XDG_CACHE_HOME": str(tmp_path / "blocked"), "MPLCONFIGDIR": str(tmp_path / "matplotlib")}
        environment.pop("NUMBA_CACHE_DIR", None)
    done = subprocess.run(
        [sys.executable, "-m", "bayesloc", "demo"], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "compiling" in done.stderr and "Located 47 of 47" in done.stdout and "inside the 90 % region" in done.stdout
    assert len(list(tmp_path.glob("bayesloc-demo/*/figures/*.png"))) == 3 and (site / "bayesloc/py.typed").exists()
