#pragma once

#include <string>
#include <string_view>

#include "conformance/commands.hpp"
#include "conformance/suites/case.hpp"

namespace deskproto::selkies {

/// `--protocol`, or `selkies-webrtc` if that is `selkies` and the URL's path ends in `/webrtc`.
std::string protocol_of(const LoginOptions& login);

/// All the cases for one of the dialects, in the order in which they run. The last is
/// `PROTOCOL.server.survives`, which has no test of its own.
suites::Cases cases_for(std::string_view protocol);

/// Connects, and takes the greeting. Throws as a case does.
void visit(suites::Run& run, std::string_view protocol);

}  // namespace deskproto::selkies
