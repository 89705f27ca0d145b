"""Run the notebooks whose data is at hand, and store their outputs: `python docs/tools/notebooks.py [DIR]`.

DIR holds PhysioNet's files; without it they are downloaded. Progress and notices are not stored.
"""

from __future__ import annotations

import os
import sys
import tempfile
from pathlib import Path

import nbclient
import nbformat

from eegzoo._files import write_text

FOLDER = Path(__file__).parents[2] / "notebooks"


def store(path: Path) -> None:
    """Run one notebook in an empty folder, and write it back."""
    notebook = nbformat.read(path, as_version=4)
    metadata = notebook.metadata.copy()
    with tempfile.TemporaryDirectory() as folder:
        nbclient.execute(notebook, cwd=folder, record_timing=False)
    notebook.metadata = metadata
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
    write_text(path, nbformat.writes(notebook) + "\n")


if __name__ == "__main__":
    if sys.argv[1:]:
        os.environ["PHYSIONET"] = str(Path(sys.argv[1]).absolute())
    for own in sorted(FOLDER.glob("*.ipynb")):
        if "2a" not in own.stem:
            store(own)
