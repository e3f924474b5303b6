#pragma once

#include "conformance/captures/capture_file.hpp"
#include "conformance/protocols/target.hpp"
#include "conformance/reports/report.hpp"

namespace deskproto::replay {

/// Does to a live server what the RDP client of a capture did, and finishes the report. Throws
/// `Failure`.
ExitStatus replay_rdp(const ReplayOptions& options, captures::CaptureFile& file,
                      const Target& target, reports::Report& report);

}  // namespace deskproto::replay
