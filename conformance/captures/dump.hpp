#pragma once

#include <cstdio>
#include <string>

#include "conformance/captures/capture_file.hpp"
#include "conformance/commands.hpp"

namespace deskproto::captures {

/// Prints a line for each message. Gives one line on what is wrong with the capture, or nothing.
/// Throws `Failure` if it cannot run.
std::string dump(CaptureFile& file, const DumpOptions& options, std::FILE* output);

}  // namespace deskproto::captures
