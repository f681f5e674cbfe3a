"""The examples in the README and the docs run, and the public API is the documented one."""

import ast
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import hqp_verify as hqp
from hqp_verify.cli import main

from support import EXAMPLES, ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")), *sorted(ROOT.glob("proofs/*.md"))]
# These are long, and .ci/run runs them itself: `claims` in full as part of `report`.
RUN_BY_CI = {"tables", "tables --check", "claims", "report", "check proofs/certificates/*.json"}


def blocks(language):
    for page in PAGES:
        found = re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)
        yield from (pytest.param(block, id=f"{page.stem}-{k}") for k, block in enumerate(found))


@pytest.fixture(autouse=True)
def _scratch_checkout(tmp_path, monkeypatch):
    for folder in "examples", "proofs":
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)


def run(block):
    """Each command exits 0, unless its comment says otherwise."""
    commands = re.findall(r"^(?:uv run )?(?:hqp-verify |python (?=examples/))(.*)", block, re.M)
    for command in commands:
        if command.startswith("examples/"):
            subprocess.run([sys.executable, *command.split()], check=True)
        elif " ".join(words := shlex.split(command, comments=True)) not in RUN_BY_CI:
            assert main(words) == command.endswith("# exits 1"), command
    return commands


def is_sure_carrier(row):
    _, _, dosage, probability, _ = row.split(",")
    return dosage != "0" and float(probability) >= 0.99


@pytest.mark.ci
@pytest.mark.parametrize(
    "block", [b for b in blocks("sh") if "hqp-verify " in b.values[0] and "tutorial" not in b.id]
)
def test_commands(block):
    assert run(block)
    if "sequence.py" in block:
        truth, calls = (Path(name).read_text().split()[1:] for name in ("truth.csv", "calls.csv"))
        carriers = (row.rsplit(",", 2)[0] for row in calls if row.split(",")[2] != "0")
        # The plan promises 95 % for each site, so 3 wrong of 12 would have a chance of 2 %.
        assert len({row.partition(",")[0] for row in {*carriers} ^ {*truth}}) <= 2
        assert all(row.rsplit(",", 2)[0] in truth for row in calls if is_sure_carrier(row))


def follow_the_tutorial(folder, printed_by):
    text = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", text, re.M | re.S):
        if language == "sh":
            printed = printed_by(block).splitlines()
        elif language == "text":
            for line in set(block.splitlines()) - {"…"}:
                assert any(each.startswith(line.removesuffix(" …")) for each in printed), line
    pictures = re.findall(r"\(figures/(.*?)\)", text)
    assert pictures and all((folder / name).exists() for name in pictures)


@pytest.mark.ci
def test_the_tutorial_from_a_wheel_in_an_empty_folder(tmp_path):
    wheel, installed, empty = (tmp_path / name for name in ("wheel", "installed", "empty"))
    subprocess.run(["uv", "build", "--quiet", "--wheel", "--out-dir", wheel, ROOT], check=True)
    zipfile.ZipFile(*wheel.glob("*.whl")).extractall(installed)
    empty.mkdir()

    def python(*words):
        environment = os.environ | {"PYTHONPATH": str(installed)}
        options = {"cwd": empty, "env": environment, "capture_output": True, "text": True}
        return subprocess.run([sys.executable, *words], **options)

    def printed_by(block):
        runs = [
            python("-m", "hqp_verify", *shlex.split(line, comments=True)[1:])
            for line in block.splitlines()
        ]
        assert [done.returncode for done in runs] == [
            "# exits 1" in line for line in block.splitlines()
        ]
        return "".join(done.stdout for done in runs)

    assert str(installed) in python("-c", "import hqp_verify; print(hqp_verify.__file__)").stdout
    follow_the_tutorial(empty, printed_by)


@pytest.mark.ci
@pytest.mark.parametrize("block", list(blocks("python")))
def test_python(block, tmp_path):
    (tmp_path / "example.py").write_text(block, "utf-8")
    assert "hqp" in runpy.run_path("example.py")


@pytest.mark.parametrize("script", sorted(EXAMPLES.glob("c*.py")), ids=lambda path: path.stem)
def test_scripts(script, capsys):
    runpy.run_path(str(script), run_name="__main__")
    assert "counterexample" in capsys.readouterr().out


def test_links_lead_somewhere():
    for page in PAGES:
        links = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8"))
        for file, anchor in links:
            target = page.parent / file if file else page
            assert target.exists(), f"{page.name}: {file}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.M)
                anchors = [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in headings]
                assert anchor in anchors, f"{page.name}: {file}#{anchor}"


def test_every_public_function_is_in_the_guide():
    reference = (ROOT / "docs" / "api.md").read_text("utf-8")
    for module in hqp, hqp.testing, hqp.symbolic:
        for name in module.__all__:
            assert getattr(module, name) is not None
            is_function = name.islower()
            assert not is_function or re.search(rf"[`.]{name}`", reference), name


PACKAGES = sorted((ROOT / "hqp_verify").rglob("__init__.py"))


@pytest.mark.parametrize("file", PACKAGES, ids=lambda file: file.parent.name)
def test_each_package_says_which_file_to_read_first(file):
    text = " ".join(ast.get_docstring(ast.parse(file.read_text("utf-8"))).split())
    named = re.findall(r"`([\w/]+\.pyi?)`", text)
    assert "Start " in text and (named or "in this file" in text)
    assert all((file.parent / name).exists() for name in named)


def test_the_readme_shows_what_its_commands_print(capsys):
    text = (ROOT / "README.md").read_text("utf-8")
    examples = re.findall(r"^```sh\n([^`]*)```\n\n```text\n([^`]*)```", text, re.M)
    assert len(examples) == 5
    for command, shown in examples:
        run(command)
        assert set(shown.splitlines()) - {"…"} <= set(capsys.readouterr().out.splitlines())


def test_every_formula_is_typeset():
    from latex2mathml.converter import convert

    for page in PAGES:
        found = re.findall(
            r"\$`([^`]+)`\$|^```math\n(.*?)^```", page.read_text("utf-8"), re.M | re.S
        )
        assert found or page.parent.name != "proofs", page.name
        for formula in map("".join, found):
            # A command that is not known comes through with its backslash.
            assert formula.count("{") == formula.count("}") and "\\" not in convert(formula), (
                formula
            )
