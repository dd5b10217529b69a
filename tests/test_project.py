"""The layers, the packages and the README."""

import ast
import graphlib
import re
import shutil
import subprocess
import sys
import tomllib

import pytest
from catalogue import ROOT

SOURCES = sorted((ROOT / "ocsym").rglob("*.py"))

# For each package, its parts from the bottom up. Parts that share a layer do not import each other.
LAYERS = {
    "ocsym": "errors; limits; algebra catalogue files names values; constraint; problem; stages; analysis; numerics;"
    "render; language; api notebook terminal; repl __init__; cli; __main__",
    "ocsym.algebra": "exact; writing; pde real; special",
    "ocsym.stages": "pmp; principle symmetry; classification noether",
    "ocsym.language": "syntax arithmetic; collecting matrices indexing; rewriting; scope; definitions;"
    "reading; builtins; evaluation; session",
}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from ([*alias.name.split("."), "__init__"] for alias in node.names)


def source_imports():
    """For each module, the modules of ocsym that it imports, each as the tuple of the parts of its path."""
    modules = {path.relative_to(ROOT).with_suffix("").parts: path for path in SOURCES}

    def module_of(name):
        prefixes = (tuple(name[:k]) for k in range(len(name), 0, -1))
        return next((prefix for prefix in prefixes if prefix in modules), ("ocsym", "__init__"))

    def resolved(name):
        return (*name, "__init__") if (*name, "__init__") in modules else module_of(name)

    return {
        module: {resolved(name) for name in imported(path) if name[0] == "ocsym"} for module, path in modules.items()
    }


@pytest.mark.parametrize("package", LAYERS)
def test_imports_go_only_down_the_layers(package):
    level = {name: k for k, names in enumerate(LAYERS[package].split(";")) for name in names.split()}
    prefix = tuple(package.split("."))
    depth = len(prefix)
    edges = {
        (module[depth], target[depth])
        for module, targets in source_imports().items()
        for target in targets
        if module[:depth] == target[:depth] == prefix and module[depth] != target[depth]
    }
    assert edges and [(a, b) for a, b in edges if level[a] <= level[b]] == []


def test_no_modules_import_each_other_in_a_cycle():
    order = list(graphlib.TopologicalSorter(source_imports()).static_order())
    assert order.index(("ocsym", "errors")) < order.index(("ocsym", "cli"))


def test_every_package_is_listed_for_installation():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]["packages"]
    assert {".".join(path.parent.relative_to(ROOT).parts) for path in SOURCES} == set(listed) - {
        "ocsym_grammar",
        "ocsym_problems",
    }


def declared(*extras):
    """The modules that an installation with these extras is sure to have."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    requirements = project["dependencies"] + [r for extra in extras for r in project["optional-dependencies"][extra]]
    return {
        re.match(r"[\w-]+", r)[0].removeprefix("python-").replace("-", "_").replace("ipython", "IPython")
        for r in requirements
    }


@pytest.mark.parametrize(
    ("folder", "extras"),
    [("ocsym", ["solve", "notebook"]), ("docs/tools", ["solve", "docs"]), ("tests", ["solve", "docs", "test"])],
)
def test_every_third_party_import_is_declared(folder, extras):
    paths = [path for path in (ROOT / folder).rglob("*.py") if path.name != "peer.py"]  # It has a Python of its own.
    local = {path.stem for path in (*(ROOT / "tests").rglob("*.py"), *(ROOT / "docs/tools").glob("*.py"))}
    own = {"ocsym", "ocsym_grammar"} | (set() if folder == "ocsym" else local)
    used = {name[0] for path in paths for name in imported(path)} - sys.stdlib_module_names - own
    assert used and used - declared(*extras) == set()


def test_the_symbolic_part_runs_without_the_extras():
    blocked = "".join(f"sys.modules['{name}'] = None; " for name in declared("solve") - declared())
    script = f"import sys; {blocked}import ocsym.cli; ocsym.cli.main()"
    command = [sys.executable, "-c", script, "run", "--format=plain", "problems/paper/gauge.ocp"]
    assert "GAUGE" in subprocess.run(command, cwd=ROOT, check=True, capture_output=True, encoding="utf-8").stdout


def test_no_text_can_be_evaluated():
    calls = re.compile(r"(?<![\w.\"])(eval|exec)\((?!cls)|sympify|parse_expr|lambdify|subprocess|os\.system")
    assert calls.search("x = eval(text)")
    assert [path for path in (ROOT / "ocsym").rglob("*.py") if calls.search(path.read_text(encoding="utf-8"))] == []


@pytest.mark.parametrize("kind", ["wheel", "sdist", "git"])
def test_an_installed_copy_runs_a_worksheet(tmp_path, kind):
    def run(*command, cwd=tmp_path):
        return subprocess.run(command, cwd=cwd, check=True, capture_output=True, encoding="utf-8").stdout

    source = tmp_path / "source"
    shutil.copytree(
        ROOT, source, ignore=shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "site", "build", "dist")
    )
    if kind == "git":
        for step in (
            "init",
            "add .",
            "-c user.name=test -c user.email=test@example.org -c commit.gpgsign=false commit -m all",
        ):
            run("git", *step.split(), cwd=source)
        package = f"git+{source.as_uri()}"
    else:
        run(sys.executable, "-m", "build", "--no-isolation", f"--{kind}", source)
        (package,) = (source / "dist").iterdir()
    run(sys.executable, "-m", "pip", "install", "--no-deps", "--no-build-isolation", "--target", "installed", package)
    script = "import ocsym.cli, ocsym_grammar; print(ocsym.__file__, ocsym_grammar.__file__); ocsym.cli.main()"
    out = run(
        sys.executable,
        "-c",
        script,
        "run",
        "--format=plain",
        ROOT / "problems/paper/gauge.ocp",
        cwd=tmp_path / "installed",
    )
    example = run(
        sys.executable,
        "-c",
        "import ocsym_problems as p; print(p.__file__);" + script,
        "examples",
        "kepler",
        cwd=tmp_path / "installed",
    )
    assert (
        example.startswith(str(tmp_path / "installed"))
        and (ROOT / "problems/mechanics/kepler.ocp").read_text() in example
    )
    if kind == "sdist":
        shutil.unpack_archive(package, tmp_path / "unpacked")
        (copy,) = (tmp_path / "unpacked").iterdir()
        needed = [path for folder in ("tests", "problems", "docs") for path in (source / folder).rglob("*.*")]
        assert [path for path in needed if not (copy / path.relative_to(source)).exists()] == []
        assert "2 passed" in run(sys.executable, "-m", "pytest", "tests/test_project.py", "-k", "readme", cwd=copy)
    assert out.splitlines()[0].count(str(tmp_path / "installed")) == 2 and "GAUGE = 2*C[1]*psi[0]*x(t)" in out


def test_the_readme_shows_real_output(ocsym_command, monkeypatch):
    monkeypatch.setenv("COLUMNS", "100")
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    problem, shown = re.search(r"```maple\n(.*?)```.*?```text\n(.*?)```", readme, re.DOTALL).groups()
    lines = iter(ocsym_command("classify", "-", stdin=problem)[1].splitlines())
    assert "exhaustive" in shown and all(line in lines for line in shown.splitlines() if line != "...")


def test_the_first_command_of_the_readme_prints_no_note(ocsym_command, monkeypatch):
    monkeypatch.chdir(ROOT)
    command = re.search(r"\.venv/bin/ocsym (.*)", (ROOT / "README.md").read_text(encoding="utf-8"))[1]
    status, out, err = ocsym_command(*command.split())
    assert (status, err) == (0, "") and "complete: 11 of 11" in out
