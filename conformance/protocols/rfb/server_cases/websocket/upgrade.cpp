// The opening handshake of RFC 6455.

#include <algorithm>
#include <cctype>

#include "conformance/protocols/rfb/server_cases/viewer.hpp"
#include "conformance/protocols/rfb/server_cases/websocket/frame_stream.hpp"
#include "support/explain.hpp"

namespace deskproto::rfb::server_cases {
namespace {

constexpr int switching_protocols = 101;
constexpr int first_error_status = 400;
constexpr std::string_view protocol_header = "Sec-WebSocket-Protocol";

void require_upgrade(const FrameStream& socket) {
  require(socket.status() == switching_protocols, "status 101", socket.describe_response());
  require(!socket.error(), "a response and frames that a client may accept",
          explain(socket.error()));
}

/// Logging in shows that the socket works, and keeps a server from counting a failed attempt.
void require_working(Run& run, std::unique_ptr<FrameStream> socket) {
  require_upgrade(*socket);
  const FrameStream& frames = *socket;
  Visitor visitor{run, {}, std::move(socket)};
  visitor.wait([&] { return visitor.bytes_received() > 0; }, run.timeout);
  require(!frames.text_received, "binary messages", "a text message");
  visitor.log_in();
}

Upgrade with_header(const std::string& name, const std::optional<std::string>& value) {
  return {.edit = [=](HeaderList& headers) {
    std::erase_if(headers, [&](const auto& header) { return header.first == name; });
    if (value) headers.emplace_back(name, *value);
  }};
}

void accept(Run& run) {
  auto socket = std::make_unique<FrameStream>(run);
  // The ordinary client says why it cannot connect: a wrong path, token or certificate.
  if (socket->status() != switching_protocols) run.target.connect(run.loop);
  const FrameStream& frames = *socket;
  Visitor visitor{run, {}, std::move(socket)};
  const auto judge = [&] {
    require_upgrade(frames);
    require(!frames.text_received, "binary messages", "a text message");
  };
  try {
    learn_facts(run, visitor);
  } catch (const Failure&) {
    judge();
    throw;
  } catch (const Fault&) {  // NOLINT(bugprone-empty-catch): that is for the RFB cases to report.
  }
  judge();
}

Test works(const Upgrade& upgrade) {
  return [=](Run& run) { require_working(run, std::make_unique<FrameStream>(run, upgrade)); };
}

void protocol_list(Run& run) {
  run.traces.left_login_unfinished = run.target.websocket.has_value();
  auto socket = std::make_unique<FrameStream>(run, Upgrade{"base64, binary"});
  const std::string chosen = socket->header(protocol_header).value_or("");
  skip_unless(chosen != "base64", "the server chooses base64, as it may");
  require(chosen.empty() || chosen == "binary", "one of the offered subprotocols, or none",
          '"' + chosen + '"');
  require_working(run, std::move(socket));
}

void unoffered_protocol(Run& run) {
  run.traces.left_login_unfinished = run.target.websocket.has_value();
  const FrameStream socket{run, {""}};
  skip_unless(socket.status() == switching_protocols, "the server insists on a subprotocol");
  const std::string chosen = socket.header(protocol_header).value_or("");
  require(chosen.empty(), "no subprotocol in the response", '"' + chosen + '"');
}

void lower_case(HeaderList& headers) {
  for (auto& [name, value] : headers) {
    std::ranges::transform(name, name.begin(), [](unsigned char c) { return std::tolower(c); });
  }
}

void require_refusal(Run& run, const FrameStream& socket) {
  run.traces.left_login_unfinished = true;
  require(socket.status() >= first_error_status, "an HTTP error status",
          socket.describe_response());
}

Test refused(const Upgrade& upgrade) {
  return [=](Run& run) {
    run.needs("websocket.upgrade.no-key");
    require_refusal(run, FrameStream{run, upgrade});
  };
}

void unknown_version(Run& run) {
  const FrameStream socket{run, with_header("Sec-WebSocket-Version", "99")};
  require_refusal(run, socket);
  const std::string versions = socket.header("Sec-WebSocket-Version").value_or("");
  require(versions.find("13") != std::string::npos, "Sec-WebSocket-Version with 13 in the refusal",
          versions.empty() ? socket.describe_response() + ", with no such header"
                           : '"' + versions + '"');
}

}  // namespace

void add_websocket_upgrade_cases(Cases& cases) {
  const Section request{cases, "websocket.upgrade", "RFC 6455, 4.2.1"};
  const Section response{cases, "websocket.upgrade", "RFC 6455, 4.2.2"};
  response
      .must("accept",
            "An upgrade gets status 101 with the right Sec-WebSocket-Accept, and then valid "
            "binary frames.",
            accept)
      .foundation();
  response.must("unoffered-protocol", "The response names no subprotocol that was not offered.",
                unoffered_protocol);
  response.info("no-protocol", "Whether an upgrade with no subprotocol, as noVNC makes it, works.",
                [](Run& run) {
                  run.needs("websocket.upgrade.unoffered-protocol");
                  works({""})(run);
                  run.note("it does");
                });
  response.must("protocol-list", "From a list of subprotocols the server chooses at most one.",
                protocol_list);
  request.must("lower-case", "Header names match in either case.", works({.edit = lower_case}));
  request.must("connection-list", "Connection may list other tokens beside Upgrade.",
               works(with_header("Connection", "keep-alive, Upgrade")));
  request.must("value-case", "The value of Upgrade matches in either case.",
               works(with_header("Upgrade", "WebSocket")));
  Section{cases, "websocket.upgrade", "RFC 6455, 9.1"}.must(
      "unknown-extension",
      "An extension that the server does not know is left out of the response.",
      works(with_header("Sec-WebSocket-Extensions", "x-deskproto-unknown")));
  response
      .must("unknown-version", "An unknown version gets an HTTP error that names the known ones.",
            unknown_version)
      .intrusive();
  request
      .must("no-key", "An upgrade with no Sec-WebSocket-Key gets an HTTP error.",
            refused(with_header("Sec-WebSocket-Key", {})))
      .intrusive();
  request
      .must("short-key", "An upgrade whose key is not 16 bytes gets an HTTP error.",
            refused(with_header("Sec-WebSocket-Key", "c2hvcnQ=")))
      .intrusive();
  request
      .must("no-connection", "A request whose Connection does not list Upgrade is not upgraded.",
            [](Run& run) {
              const FrameStream socket{run, with_header("Connection", "close")};
              run.traces.left_login_unfinished = true;
              require(socket.status() != switching_protocols, "any status but 101",
                      socket.describe_response());
            })
      .intrusive();
}

}  // namespace deskproto::rfb::server_cases
