"""Run the manual's code, and write what it prints and draws into the manual.

    python -m tests.manual [PAGE ...]

A `text` block that follows a `python` or `sh` block is that block's output. A new one may be empty.
"""

import io
import os
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import redirect_stdout
from pathlib import Path

import matplotlib

from tests.helpers import ROOT
from tests.reference import reference_page

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.M | re.S)


def blocks_of(page):
    """Each block's (language, code, shown output). The README's commands install the package."""
    found = [match.groups() for match in BLOCK.finditer(page.read_text(encoding="utf-8"))]
    return [block for block in found if (page.name, block[0]) != ("README.md", "sh")]


def outputs_of(page, folder):
    """What each block prints. They run in order, in a folder with a copy of the examples."""
    shutil.copytree(ROOT / "examples", folder / "examples")
    matplotlib.use("agg")
    names, outputs, home = {"__name__": "__main__"}, [], Path.cwd()
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    os.chdir(folder)
    try:
        for language, code, _ in blocks_of(page):
            if language == "sh":
                words, environment = ["bash", "-e", "-c", code], os.environ | {"PATH": path}
                done = subprocess.run(words, env=environment, capture_output=True, text=True)
                assert done.returncode == 0, done.stdout + done.stderr
                outputs.append(done.stdout)
                continue
            assert language == "python", f"{page.name} has a block that cannot be run"
            with redirect_stdout(io.StringIO()) as printed:
                exec(compile(code, page.name, "exec"), names)
            outputs.append(printed.getvalue())
    finally:
        os.chdir(home)
    return outputs


def update(page):
    with tempfile.TemporaryDirectory() as folder:
        outputs = iter(outputs_of(page, Path(folder)))
        for picture in pictures_of(page):
            if (drawn := Path(folder, picture.name)).exists():
                shutil.copy(drawn, picture)

    def with_output(match):
        language, code, shown = match.groups()
        output = "" if (page.name, language) == ("README.md", "sh") else next(outputs)
        block = f"```{language}\n{code}```\n"
        return block if shown is None else f"{block}\n```text\n{output}```\n"

    page.write_text(BLOCK.sub(with_output, page.read_text(encoding="utf-8")), encoding="utf-8")


def pictures_of(page):
    links = re.findall(r"!\[.*?\]\((.*?)\)", page.read_text(encoding="utf-8"))
    return [page.parent / link for link in links]


if __name__ == "__main__":
    (ROOT / "docs" / "reference.md").write_text(reference_page(), encoding="utf-8")
    for each in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        update(each)
