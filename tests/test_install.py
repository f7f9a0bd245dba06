"""Install as a user would, and run the README's example from outside the checkout."""

import re
import subprocess
import sys
import venv

import pytest

from tests.helpers import ROOT

pytestmark = pytest.mark.install
CHECK = """
import doctest, importlib.resources, pdzoom, sys
assert pdzoom.__file__.startswith(sys.prefix)
assert importlib.resources.files("pdzoom").joinpath("py.typed").is_file()
flags = doctest.NORMALIZE_WHITESPACE
result = doctest.testfile("example.txt", module_relative=False, optionflags=flags)
assert result.attempted and not result.failed
"""


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_a_clean_install_runs_the_readme(source, tmp_path):
    def run(*command):
        subprocess.run(command, cwd=tmp_path, check=True)

    requirement = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", ROOT)
        (requirement,) = tmp_path.glob("pdzoom-*.whl")
    venv.create(tmp_path / "env", with_pip=True)
    python = tmp_path / "env" / "bin" / "python"
    run(python, "-m", "pip", "install", "--quiet", requirement)
    readme = re.sub(r"(?m)^```.*$", "", (ROOT / "README.md").read_text())
    (tmp_path / "example.txt").write_text(readme)
    run(python, "-I", "-c", CHECK)
