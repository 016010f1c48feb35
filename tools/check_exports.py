"""Fail unless survperm/ is exactly what the notebooks export.

The working tree is not touched.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def modules(root: Path) -> dict[Path, str]:
    """The text of each module of the package under `root`."""
    return {
        path.relative_to(root): path.read_text(encoding="utf-8")
        for path in (root / "survperm").rglob("*.py")
    }


def freshly_exported() -> dict[Path, str]:
    """The modules that a copy of the notebooks exports."""
    exporter = Path(sys.executable).with_name("nbdev-export")
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(ROOT / "nbs", Path(folder, "nbs"))
        shutil.copy(ROOT / "pyproject.toml", folder)
        subprocess.run([exporter], cwd=folder, check=True)
        return modules(Path(folder))


def main() -> None:
    exported = freshly_exported()
    committed = modules(ROOT)
    paths = sorted(exported.keys() | committed.keys())
    stale = [str(path) for path in paths if exported.get(path) != committed.get(path)]
    if stale:
        sys.exit(
            f"These files do not match the notebooks: {', '.join(stale)}. "
            "Run `make export`."
        )
    print(f"{len(exported)} modules match the notebooks.")


if __name__ == "__main__":
    main()
