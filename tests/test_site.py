"""An example that does not do what its page says fails the build of the site."""

import html
import shutil
from contextlib import chdir

import mkdocs.commands.build
import pytest
from catalogue import ROOT
from mkdocs.config import load_config
from mkdocs.exceptions import Abort

GOOD = 'Let $x^2$.\n\n```ocp\na := 6:\n```\n\n```ocp\na*7; "<b>";\n```\n\n'
GOOD += "```ocp error\n1/0;\n```\n\n```python\nprint(5 * 11)\n```\n\n```source\nnames:Names.energy\n```\n"


def build(folder, page):
    shutil.copytree(ROOT / "docs" / "tools", folder / "docs" / "tools")
    (folder / "docs" / "index.md").write_text(page)
    (folder / "problems" / "new_field").mkdir(parents=True)
    (folder / "problems" / "new_field" / "new.ocp").write_text(
        "# A <new> one\n# It costs $1 or $2, *a* or [b](c).\n# laws: 1\n\nL := x'^2 - cos(x);\n"
    )
    settings = "site_name: test\nhooks: [docs/tools/hook.py]\nexclude_docs: tools/\nnav: [index.md, Gallery: []]\n"
    (folder / "mkdocs.yml").write_text(settings)
    with chdir(folder):
        mkdocs.commands.build.build(load_config(strict=True))


def test_examples_run_and_a_new_problem_appears(tmp_path):
    build(tmp_path, GOOD)
    index, gallery = ((tmp_path / "site" / name / "index.html").read_text() for name in (".", "gallery/new_field"))
    assert all(piece in index for piece in ("<mn>42</mn>", "<msup>", "division by zero", "55")) and "<b>" not in index
    assert "ocsym/names.py: Names.energy" in index and "the value of the Hamiltonian" in index
    assert "complete: 1 of 1" in gallery and "<new>" not in gallery
    assert "A <new> one" in html.unescape(gallery) and "It costs $1 or $2, *a* or [b](c)." in html.unescape(gallery)


@pytest.mark.parametrize(
    "page",
    [
        "```ocp\n2u;\n```\n",
        "```ocp error\n2;\n```\n",
        "```python\n1/0\n```\n",
        "```ocp\n2;\n",
        "```source\nnames:gone\n```\n",
    ],
)
def test_a_broken_example_fails_the_build(tmp_path, caplog, page):
    with pytest.raises(Abort):
        build(tmp_path, page)
    assert "index.md: " in caplog.text
