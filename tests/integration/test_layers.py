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
    ("reference_server/backends/x11/worker.cpp", "proto/rfb/event.hpp"),
    ("reference_server/protocols/rdp/link.hpp", "reference_server/protocols/rfb/link.hpp"),
    ("reference_server/protocols/rdp/link.hpp", "reference_server/backends/x11/backend.hpp"),
    ("reference_server/backends/memory/backend.hpp", "reference_server/core/desktop.hpp"),
    ("reference_server/server.cpp", "reference_server/backends/x11/backend.hpp"),
    ("reference_server/main.cpp", "asio/post.hpp"),
    ("conformance/captures/flow.cpp", "conformance/protocols/rfb/server_cases/run.hpp"),
    ("conformance/protocols/rfb/connection.cpp", "conformance/captures/flow.hpp"),
    ("conformance/protocols/rfb/judges/judge.cpp", "conformance/protocols/rfb/connection.hpp"),
    ("conformance/engine/peer.cpp", "proto/websocket/client.hpp"),
    ("conformance/engine/peer.cpp", "conformance/protocols/target.hpp"),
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


@pytest.mark.parametrize("text, wrong_folder, right_folder", [
    ("xcb_window_t root;", "screen", "backends/x11/input"),
    ("std::thread encoder;", "protocols/rdp", "core"),
    ("core::WorkerPool workers_;", "protocols/selkies", "core"),
    ("services.throttle.record(peer, true);", "protocols/rfb", "core"),
    ("namespace deskproto::server::rdp {", "protocols/rfb", "protocols/rdp/sound")])
def test_what_lies_in_the_wrong_folder_is_named(text, wrong_folder, right_folder):
    assert len(faults(f"reference_server/{wrong_folder}/file.cpp", text)) == 1
    assert faults(f"reference_server/{right_folder}/file.cpp", text) == []


def test_a_part_may_use_all_that_lies_below_it():
    assert faults("conformance/replay/player.cpp", '#include "proto/rfb/client.hpp"\n') == []
