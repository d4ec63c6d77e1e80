"""One tiny network with a case of each kind. They are the inputs of the stored sample."""

import re
import shutil
from pathlib import Path

import wdsmoo

FOLDER = Path(__file__).parent / "stored" / "format-1"
KINDS = ["pumps", "response", "sizing"]


def hamlet(kind, **settings):
    return wdsmoo.get_problem(FOLDER / f"{kind}.toml", **settings)


def copy_cases(folder, ids=None):
    """Copy the network, the tables and the case files, with some elements under other IDs."""
    shutil.copytree(FOLDER, folder, ignore=shutil.ignore_patterns("saved"), dirs_exist_ok=True)
    for path in [folder / "hamlet.inp", *folder.glob("*.toml")] if ids else []:
        quote = "'" if path.suffix == ".toml" else ""
        text = re.sub(
            rf'"?\b({"|".join(ids)})\b"?',
            lambda found, quote=quote: quote + ids[found[1]] + quote,
            path.read_text(encoding="utf-8"),
        )
        path.write_text(text, encoding="utf-8")
