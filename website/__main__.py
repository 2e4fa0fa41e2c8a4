"""Build the manual into a folder. A broken link or a failing notebook stops it.

python -m website [FOLDER] [--run NAME ...]

Notebooks run in full, which takes tens of minutes on two cores. Their results are kept
until they or the package change. With --run, only the notebooks whose names begin so are run, and
the others appear without their results.
"""

import argparse
import logging
import re
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

from mkdocs.commands.build import build as build_with_mkdocs
from mkdocs.config import load_config

from website import notebooks, reference

ROOT = Path(__file__).resolve().parents[1]


def gather(pages: Path, run: Sequence[str]) -> None:
    """Lay the pages out as they lie in the repository, so that their links hold in both."""
    shutil.copytree(ROOT / "docs", pages / "docs")
    shutil.copy(ROOT / "README.md", pages)
    shutil.copy(ROOT / "CONTRIBUTING.md", pages)
    shutil.copy(Path(__file__).with_name("style.css"), pages)
    for page in pages.rglob("*.md"):
        page.write_text(re.sub(r"\.ipynb\)", ".md)", page.read_text("utf-8")), "utf-8")
    reference.write(pages / "reference")
    for path in sorted(ROOT.glob("notebooks/*.ipynb")):
        kept = ROOT / "build" / "notebooks" if path.name.startswith(tuple(run)) else None
        notebooks.write(path, pages / "notebooks", kept)


def build(pages: Path, folder: Path) -> None:
    config = load_config(str(ROOT / "mkdocs.yml"), docs_dir=str(pages), site_dir=str(folder))
    lessons = [f"notebooks/{path.name}" for path in sorted(pages.glob("notebooks/*.md"))]
    assert config.nav is not None
    config.nav.insert(-2, {"Notebooks": lessons})
    build_with_mkdocs(config)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=ROOT / "site")
    parser.add_argument("--run", nargs="*", default=[""], metavar="NAME")
    arguments = parser.parse_args()
    logging.basicConfig(format="%(levelname)s: %(message)s")
    folder = arguments.folder.resolve()
    if folder.exists() and any(folder.iterdir()) and not (folder / "objects.inv").exists():
        parser.error(f"{folder} holds other files, and a build would delete them")
    with tempfile.TemporaryDirectory() as pages:
        gather(Path(pages), arguments.run)
        build(Path(pages), folder)
    print(f"Open {folder / 'index.html'}")


if __name__ == "__main__":
    main()
