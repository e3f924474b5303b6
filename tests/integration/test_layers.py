"""scripts/layers.py notices an include that points the wrong way, and what is not portable."""

import runpy

import pytest

from harness.lab import ROOT

faults = runpy.run_path(str(ROOT / "scripts/layers.py"))["faults"]


@pytest.mark.parametrize("path, header", [
    ("proto/wire/reader.hpp", "proto/rfb/client.hpp"),
    ("proto/rdp/client.hpp", "proto/rdpsnd.hpp"),
    ("proto/rfb/client.hpp", "proto/adapters/zlib.hpp"),
    ("support/log.cpp", "reference_server/options.hpp"),
    ("support/log.cpp", "proto/rfb/detail/input.hpp"),
    ("reference_server/desktop/worker.cpp", "proto/rfb/event.hpp"),
    ("reference_server/frontends/rdp/link.hpp", "reference_server/frontends/rfb/link.hpp"),
    ("reference_server/main.cpp", "asio/post.hpp"),
    ("conformance/captures/flow.cpp", "conformance/suites/run.hpp"),
    ("conformance/main.cpp", "reference_server/options.hpp")])
def test_a_wrong_include_is_named(path, header):
    fault, = faults(path, f'#include <vector>\n#include "{header}"\n')
    assert fault.startswith(path)


@pytest.mark.parametrize("wrong, right", [
    ("#include <fmt/core.h>", "#include <fmt/format.h>"),
    ("#include <fmt/format.h>\nfmt::join(a, b);", "#include <fmt/ranges.h>\nfmt::join(a, b);"),
    ("SSL_set1_host(ssl, host);", "X509_VERIFY_PARAM_set1_host(checks, host, 0);"),
    ("X509_NAME* n = X509_get_subject_name(c);", "const X509_NAME* n = X509_get_subject_name(c);"),
    ("memfd_create(name, 0);", "syscall(SYS_memfd_create, name, 0);")])
def test_what_builds_only_on_debian_is_named(wrong, right):
    fault, = faults("support/tls.cpp", wrong)
    assert fault.startswith("support/tls.cpp")
    assert faults("support/tls.cpp", right) == []


def test_a_part_may_use_all_that_lies_below_it():
    assert faults("conformance/replay/player.cpp", '#include "proto/rfb/client.hpp"\n') == []
