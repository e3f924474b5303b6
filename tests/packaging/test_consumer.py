"""A project outside the checkout can use the library, installed or as a subproject."""

import pathlib
import shutil
import subprocess

import pytest

HERE = pathlib.Path(__file__).resolve().parent
ROOT = HERE.parents[1]


def run(*command, succeeds=True):
    result = subprocess.run([str(word) for word in command], stdout=subprocess.PIPE,
                            stderr=subprocess.STDOUT, text=True)
    assert (result.returncode == 0) == succeeds, result.stdout
    return result.stdout


def configure(folder, *options, succeeds=True):
    shutil.copytree(HERE / "consumer", folder / "source")
    return run("cmake", "-S", folder / "source", "-B", folder / "build", "-GNinja", *options,
               succeeds=succeeds)


def build_and_run(folder):
    run("cmake", "--build", folder / "build")
    assert run(folder / "build/plain") == "RFB 003.008\n"
    assert run(folder / "build/with-zlib") == "hello\n"
    return run("ninja", "-C", folder / "build", "-t", "commands")


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """An install that has been moved, as a package's is."""
    folder = tmp_path_factory.mktemp("install")
    run("cmake", "-S", ROOT, "-B", folder / "build", "-GNinja", "-DDESKPROTO_PROGRAMS=OFF")
    run("cmake", "--install", folder / "build", "--prefix", folder / "staged")
    return (folder / "staged").rename(folder / "moved")


def test_find_package(prefix, tmp_path):
    configure(tmp_path, f"-DCMAKE_PREFIX_PATH={prefix}")
    commands = build_and_run(tmp_path)
    assert f"{prefix}/include" in commands
    assert f"{ROOT}/include" not in commands


def test_find_package_names_a_missing_adapter(prefix, tmp_path):
    output = configure(tmp_path, f"-DCMAKE_PREFIX_PATH={prefix}", "-DADAPTERS=gzip", succeeds=False)
    assert "deskproto::gzip is no adapter" in output


def test_add_subdirectory_brings_only_the_library(tmp_path):
    configure(tmp_path, f"-DCHECKOUT={ROOT}")
    commands = build_and_run(tmp_path)
    assert len(commands.splitlines()) == 4, "two sources and two links"
    assert "-Wall" not in commands
    run("cmake", "--install", tmp_path / "build", "--prefix", tmp_path / "prefix")
    assert not (tmp_path / "prefix").exists()
