"""Each public header stands alone, and the library needs only the standard library."""

import concurrent.futures
import os
import re
import shutil
import subprocess

import pytest

from tools import ROOT, STRICT

INCLUDE = ROOT / "include"
HEADERS = sorted(str(path.relative_to(INCLUDE)) for path in INCLUDE.rglob("*.hpp"))
# Nothing here allocates, throws, does I/O, or knows of clocks and threads.
STANDARD = {"algorithm", "array", "bit", "cassert", "charconv", "climits", "compare", "concepts",
            "cstddef", "cstdint", "cstring", "initializer_list", "iterator", "limits", "optional",
            "span", "string_view", "tuple", "type_traits", "utility", "variant",
            "arm_neon.h"}  # The compiler's own, and only on AArch64.


def compile_alone(compiler, header, *options):
    """Paths are relative, so that ccache shares the result between checkouts."""
    return subprocess.run(
        [*filter(shutil.which, ["ccache"]), compiler, *STRICT, "-fno-exceptions", "-fno-rtti",
         "-fsyntax-only", "-Iinclude", f"-DHEADER=<{header}>", *options,
         "-c", "tests/packaging/one_header.cpp"],
        cwd=ROOT, capture_output=True, text=True)


def throws(header):
    """Only the adapters that hold keys or do I/O may, and they all come to include this."""
    own = re.findall(r'#include "(.+)"', (INCLUDE / header).read_text())
    return header == "proto/adapters/failure.hpp" or "asio_" in header or any(map(throws, own))


def foreign_includes(text):
    return [name for name in re.findall(r'^\s*#\s*include\s*[<"](.+?)[>"]', text, re.MULTILINE)
            if name not in STANDARD and (name not in HEADERS or "adapters" in name)]


@pytest.fixture(scope="module")
def compilations():
    with concurrent.futures.ThreadPoolExecutor(os.cpu_count()) as pool:
        yield {(compiler, header): pool.submit(compile_alone, compiler, header,
                                               *["-fexceptions", "-frtti"] * throws(header))
               for compiler in ("g++", "clang++-19") for header in HEADERS}


@pytest.mark.parametrize("header", HEADERS)
@pytest.mark.parametrize("compiler", ["g++", "clang++-19"])
def test_header_compiles_alone(compilations, compiler, header):
    result = compilations[compiler, header].result()
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("compiler", ["g++", "clang++-19"])
def test_the_headers_compile_after_other_libraries_macros(compiler):
    result = compile_alone(compiler, "tests/packaging/among_macros.hpp", "-I.")
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("handlers, compiles", [
    ("[](const rfb::KeyEvent&) {}, [](const auto&) {}", True),
    ("[](const rdp::KeyEvent&) {}", False),
    ("[](rfb::KeyEvent&) {}", False),
    ("[](const auto&) {}, [](const rfb::KeyEvent&) {}", False)])
def test_a_handler_that_could_never_be_called_does_not_compile(tmp_path, handlers, compiles):
    header = tmp_path / "handlers.hpp"
    header.write_text(
        "#include <proto/rdp/event.hpp>\n#include <proto/rfb/event.hpp>\n"
        "using namespace proto;\n"
        f"inline void take(const rfb::Event& event) {{ match(event, {handlers}); }}\n")
    result = compile_alone("g++", header)
    assert (result.returncode == 0) == compiles, result.stderr
    assert ("a handler takes none" in result.stderr) != compiles


def test_only_adapters_include_adapters_or_other_libraries():
    found = {header: foreign_includes((INCLUDE / header).read_text())
             for header in HEADERS if not header.startswith("proto/adapters/")}
    assert "proto/rfb.hpp" in found
    assert {header: names for header, names in found.items() if names} == {}


def test_both_checks_can_fail(tmp_path):
    header = tmp_path / "throws.hpp"
    header.write_text('#include <vector>\n#include "proto/adapters/zlib.hpp"\n'
                      "inline void fail() { throw 1; }\n")
    assert foreign_includes(header.read_text()) == ["vector", "proto/adapters/zlib.hpp"]
    assert "exception handling disabled" in compile_alone("g++", header).stderr


def test_the_version_is_spelt_alike_both_ways():
    macros = dict(re.findall(r"#define DESKPROTO_(\w+) (\S+)",
                             (INCLUDE / "proto/version.hpp").read_text()))
    parts = (macros[f"VERSION_{name}"] for name in ("MAJOR", "MINOR", "PATCH"))
    assert macros["VERSION"] == f'"{".".join(parts)}"'
