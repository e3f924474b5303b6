#pragma once

#include "conformance/captures/capture_file.hpp"
#include "conformance/client/target.hpp"
#include "conformance/reports/report.hpp"

namespace deskproto::rdpsnd {

/// Does to a live server what the RDP client of a capture did, and finishes the report. Throws
/// `Failure`.
ExitStatus replay(const ReplayOptions& options, captures::CaptureFile& file,
                  const client::Target& target, reports::Report& report);

}  // namespace deskproto::rdpsnd
