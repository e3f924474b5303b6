"""A project outside the checkout can use the library, in each of the usual ways."""

import os
import re
import shutil

import pytest

from tools import HERE, ROOT, STRICT, run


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
    assert " -W" not in commands


def test_the_embedded_server_builds_from_an_install(prefix, tmp_path):
    configure(tmp_path, f"-DCMAKE_PREFIX_PATH={prefix}", "-DADAPTERS=asio_server",
              f"-DSERVER={ROOT}/examples/embedded_server.cpp")
    run("cmake", "--build", tmp_path / "build", "--target", "server")
    assert "usage:" in run(tmp_path / "build/server", succeeds=False)


def test_the_readme_builds_with_its_own_command(tmp_path):
    readme = (ROOT / "README.md").read_text()
    (tmp_path / "paint.cpp").write_text(readme.split("```cpp\n")[1].split("```")[0])
    (tmp_path / "include").symlink_to(ROOT / "include")
    run("sh", "-c", re.search(r"^g\+\+ .*", readme, re.MULTILINE)[0], cwd=tmp_path)
    assert (tmp_path / "a.out").exists()


def test_find_package_names_a_missing_adapter(prefix, tmp_path):
    output = configure(tmp_path, f"-DCMAKE_PREFIX_PATH={prefix}", "-DADAPTERS=gzip", succeeds=False)
    assert "deskproto::gzip is no adapter" in output


def test_pkg_config(prefix, tmp_path):
    path = {**os.environ, "PKG_CONFIG_PATH": f"{prefix}/share/pkgconfig"}
    flags = run("pkg-config", "--cflags", "--libs", "deskproto >= 0.1", "zlib", env=path).split()
    run("g++", *STRICT, HERE / "consumer/with_zlib.cpp", *flags, "-o", tmp_path / "with-zlib")
    assert run(tmp_path / "with-zlib") == "hello\n"


def test_a_bare_copy_of_the_headers(tmp_path):
    shutil.copytree(ROOT / "include", tmp_path / "include")
    run("g++", *STRICT, "-Iinclude", HERE / "consumer/plain.cpp", "-o", "plain", cwd=tmp_path)
    assert run(tmp_path / "plain") == "RFB 003.008\n"


def git_url(folder):
    """Of a repository with the checkout's present files, committed or not."""
    shutil.copytree(ROOT, folder, ignore=shutil.ignore_patterns(".git", "build", "node_modules"))
    for command in ("init --initial-branch=main", "add .", "commit -m Snapshot"):
        run("git", "-c", "user.name=test", "-c", "user.email=test@localhost", *command.split(),
            cwd=folder)
    return folder.as_uri()


@pytest.mark.parametrize("way", ["add_subdirectory", "FetchContent"])
def test_a_subproject_brings_only_the_library(tmp_path, way):
    configure(tmp_path, f"-DCHECKOUT={ROOT}" if way == "add_subdirectory"
              else f"-DREPOSITORY={git_url(tmp_path / 'repository')}")
    cache = (tmp_path / "build/CMakeCache.txt").read_text()
    assert [name for name in ("PKG_CONFIG", "spdlog", "CLI11") if name in cache] == []
    commands = build_and_run(tmp_path)
    assert len(commands.splitlines()) == 4, "two sources and two links"
    assert "-Wall" not in commands
    run("cmake", "--install", tmp_path / "build", "--prefix", tmp_path / "prefix")
    assert not (tmp_path / "prefix").exists()


def test_the_openssl_adapter_takes_the_version_that_is_named(tmp_path):
    files = [tmp_path / "other/include/openssl/evp.h", tmp_path / "other/lib/libcrypto.so"]
    for path in files:
        path.parent.mkdir(parents=True)
        path.touch()
    configure(tmp_path, f"-DCHECKOUT={ROOT}", f"-DOPENSSL_ROOT_DIR={tmp_path}/other")
    cache = (tmp_path / "build/CMakeCache.txt").read_text()
    assert f"DESKPROTO_openssl_INCLUDE_DIR:PATH={tmp_path}/other/include\n" in cache
    assert f"DESKPROTO_openssl_LIBRARY:FILEPATH={files[1]}\n" in cache
