"""The code in the docs compiles, and their links lead somewhere."""

import re
import shutil

import pytest

from tools import ROOT, run

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCKS = {page.name: re.findall(r"^```cpp\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)
          for page in PAGES}


def compile_code(folder, code, succeeds=True):
    (folder / "code.cpp").write_text(code)
    return run(shutil.which("clang++-19"), "-std=c++20", "-Wall", "-Werror", "-fsyntax-only",
               f"-I{ROOT}/include", f"-I{ROOT}", folder / "code.cpp", succeeds=succeeds)


@pytest.mark.parametrize("code", [pytest.param(code, id=f"{name}-{number}")
                                  for name, blocks in BLOCKS.items()
                                  for number, code in enumerate(blocks, 1)])
def test_code_compiles(tmp_path, code):
    compile_code(tmp_path, code)


def test_that_check_can_fail(tmp_path):
    code, = BLOCKS["README.md"]
    assert "no member named" in compile_code(tmp_path, code.replace("show", "display"), False)


def anchors(page):
    return {re.sub(r"[^\w\- ]", "", title).lower().replace(" ", "-")
            for title in re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"^```.*?^```|`[^`\n]*`", "", page.read_text(), flags=re.MULTILINE | re.DOTALL)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
