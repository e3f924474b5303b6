#pragma once

#include <string>
#include <vector>

#include "conformance/protocols/rfb/scripted_server.hpp"
#include "conformance/protocols/viewer_run.hpp"

namespace deskproto::rfb {

/// What a scripted server says in its handshake.
struct Login {
  enum class Refusal { none, at_once, after_credentials };

  proto::rfb::Version version{3, 8};
  /// If empty, None, or VNC Authentication if the run demands a password. With any other list the
  /// viewer may decline, which skips the case.
  std::vector<proto::rfb::Security> types;
  std::vector<proto::rfb::Security> subtypes;
  std::vector<proto::rfb::Capability> tunnels;
  std::vector<proto::rfb::Capability> tight_logins;
  Refusal refusal = Refusal::none;
  proto::Size size;
  proto::rfb::PixelFormat format;
  std::string name = "deskproto";
  std::size_t write_size = 0;
};

/// Runs the handshake to its end, or to the refusal. Throws `Fault` or `Skip`.
void log_in(ScriptedServer& server, const Login& login, const ViewerRun& run);

}  // namespace deskproto::rfb
