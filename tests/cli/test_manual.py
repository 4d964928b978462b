"""The commands of the tutorial and the examples in docstrings are run, and the manual's links are followed."""

import doctest
import inspect
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import rotorlife

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory):
    """The folder that it leaves, and what each of its steps printed."""
    folder = tmp_path_factory.mktemp("tutorial")
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}", "COLUMNS": "80"}
    said = []
    for step in re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / "tutorial.md").read_text(), re.DOTALL):
        done = subprocess.run(["bash", "-ec", step], cwd=folder, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, (step, done.stderr)
        said.append(done.stdout)
    return folder, said


def test_the_tutorial_shows_what_it_says(tutorial):
    folder, (_, loaded, imported, settled, planned, alerted, _) = tutorial
    assert loaded.count("ok?") == 4
    assert "no_balance" in loaded
    assert re.search(r"SIM-0001 +lpt_shaft +L-14 .* 360 .* warning", imported)
    assert "90% interval" in loaded
    assert "?" not in settled
    assert re.search(r"lpt_shaft .*warning", alerted.split("critical")[0])
    assert re.search(r"SIM-0001 +lpt_shaft .* hpc_rear_seal", planned)
    assert re.search(r"lpt_shaft .*critical.*ALERT: a part is critical", alerted, re.DOTALL)
    assert (folder / "report.html").exists()


@pytest.mark.parametrize("name", ["ingest", "flights", "status", "plan", "trend", "explain", "what_if"])
def test_the_example_in_a_docstring_holds_for_the_tutorials_store(tutorial, monkeypatch, name):
    monkeypatch.chdir(tutorial[0])
    (example,) = doctest.DocTestFinder().find(getattr(rotorlife, name), name, globs={"rotorlife": rotorlife})
    failed, tried = doctest.DocTestRunner().run(example)
    assert (failed, tried > 0) == (0, True)


def test_a_public_functions_docstring_names_what_it_takes():
    functions = {name: it for name in rotorlife.__all__ if inspect.isfunction(it := getattr(rotorlife, name))}
    unnamed = {
        name: [key for key in inspect.signature(it).parameters if not re.search(f"`{key}`| {key}:", it.__doc__)]
        for name, it in functions.items()
    }
    assert {name: keys for name, keys in unnamed.items() if keys} == {}


def test_every_link_leads_to_a_page_and_a_heading():
    def anchors(page):
        headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", it.lower()).replace(" ", "-") for it in headings}

    broken = []
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append((page.name, path, anchor))
    assert broken == []
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in PAGES[0].read_text()] == []
