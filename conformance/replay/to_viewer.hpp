#pragma once

#include "conformance/captures/capture_file.hpp"
#include "conformance/commands.hpp"

namespace deskproto::replay {

/// Sends a live viewer what the server of an RFB capture sent, byte for byte. Throws `Failure`.
ExitStatus replay_to_viewer(const ReplayOptions& options, captures::CaptureFile& file);

}  // namespace deskproto::replay
