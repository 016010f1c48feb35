"""Fail unless survperm/ is exactly what the notebooks export. The working tree is not touched."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def modules(root: Path) -> dict[Path, str]:
    return {
        path.relative_to(root): path.read_text(encoding="utf-8")
        for path in (root / "survperm").rglob("*.py")
    }


with tempfile.TemporaryDirectory() as folder:
    shutil.copytree(ROOT / "nbs", Path(folder, "nbs"))
    shutil.copy(ROOT / "pyproject.toml", folder)
    subprocess.run(
        [Path(sys.executable).with_name("nbdev-export")], cwd=folder, check=True
    )
    exported, committed = modules(Path(folder)), modules(ROOT)

if stale := sorted(
    str(path)
    for path in exported | committed
    if exported.get(path) != committed.get(path)
):
    sys.exit(
        f"These files do not match the notebooks: {', '.join(stale)}. Run `make export`."
    )
print(f"{len(exported)} modules match the notebooks.")
