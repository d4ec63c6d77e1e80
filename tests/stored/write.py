"""Write the stored sample of the current format: a study with runs of each use case.

    python tests/stored/write.py

A released format's sample is never written again: every later release must open it as it is.
For a new format, copy the input files to a folder with its number first.
"""

import shutil
from pathlib import Path

from wdsmoo.studies import Study
from wdsmoo.studies.storage.result_file import FORMAT_VERSION

if __name__ == "__main__":
    folder = Path(__file__).parent / f"format-{FORMAT_VERSION}"
    saved = folder / "saved"
    shutil.rmtree(saved, ignore_errors=True)
    Study.from_toml(folder / "study.toml").run(saved)
    shutil.rmtree(saved / "figures")
    for path in saved.rglob("*.*"):
        if path.suffix != ".json" and path.name != "front.csv":
            path.unlink()
