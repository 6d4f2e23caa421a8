"""Takes MMDevice's source out of pymmcore's source distribution, and prints the folder it is in."""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

REQUIREMENTS = Path(__file__).resolve().parents[1] / "tests/requirements.txt"

# pip asks a source distribution's build system for its metadata, and pymmcore's would compile the
# whole core to answer. This stands in for it, so that nothing in the download is run.
BACKEND = """
import os, shutil

def prepare_metadata_for_build_wheel(folder, config_settings=None):
    os.mkdir(os.path.join(folder, "pymmcore.dist-info"))
    shutil.copy("PKG-INFO", os.path.join(folder, "pymmcore.dist-info", "METADATA"))
    return "pymmcore.dist-info"
"""


def fetch(version: str, folder: Path) -> None:
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        Path(scratch, "mesonpy.py").write_text(BACKEND)
        command = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", "--no-binary"]
        command += ["pymmcore", "--no-build-isolation", "--dest", scratch, f"pymmcore=={version}"]
        environment = os.environ | {"PYTHONPATH": scratch}
        if subprocess.run(command, env=environment, stdout=sys.stderr).returncode:
            raise SystemExit(f"pip could not download the source of pymmcore {version}")
        (source := Path(scratch, "source")).mkdir()
        with tarfile.open(next(Path(scratch).glob("*.tar.gz"))) as archive:
            for member in archive:
                path = Path(member.name)
                if path.parent.name.lower() == "mmdevice" and member.isfile():
                    content = archive.extractfile(member)
                    assert content
                    (source / path.name).write_bytes(content.read())
        if not (source / "DeviceBase.h").exists():
            raise SystemExit(f"pymmcore {version} does not hold MMDevice")
        shutil.move(source, folder)


def main() -> None:
    [tested] = re.findall(r"^pymmcore==(\S+)", REQUIREMENTS.read_text(), re.M)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cache", type=Path, help="where to keep it")
    parser.add_argument("version", nargs="?", default=tested, help="of pymmcore")
    options = parser.parse_args()
    folder = options.cache.resolve() / f"mmdevice-{options.version}"
    if not folder.exists():
        fetch(options.version, folder)
    print(folder.as_posix())


if __name__ == "__main__":
    main()
