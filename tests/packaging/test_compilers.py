"""The library builds, with no warning, with other compilers and standard libraries."""

import pytest

from tools import HERE, ROOT, STRICT, run


def build(folder, *compiler):
    run(*compiler, *STRICT, "-O2", "-fno-exceptions", "-fno-rtti", f"-I{ROOT}/include",
        HERE / "every_session.cpp", "-o", folder / "program.exe")
    return folder / "program.exe"


@pytest.mark.parametrize("compiler", ["g++", "g++ -DDESKPROTO_NO_VECTORS",
                                      "clang++-19 -stdlib=libc++"])
def test_it_builds_and_runs(tmp_path, compiler):
    run(build(tmp_path, *compiler.split()))


def test_one_binary_runs_on_a_processor_without_avx2(tmp_path):
    run("qemu-x86_64", "-cpu", "qemu64", build(tmp_path, "g++"))


def test_it_builds_with_mingw(tmp_path):
    program = build(tmp_path, "x86_64-w64-mingw32-g++-posix", "-DUNICODE", "-include", "windows.h")
    assert program.read_bytes().startswith(b"MZ")
