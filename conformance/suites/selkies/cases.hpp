#pragma once

#include <string_view>

#include "conformance/suites/case.hpp"

namespace deskproto::selkies {

/// All the cases for `selkies` or `selkies-upstream`, in the order in which they run. The last is
/// `PROTOCOL.server.survives`, which has no test of its own.
suites::Cases cases_for(std::string_view protocol);

/// Connects, and takes the greeting. Throws as a case does.
void visit(suites::Run& run, std::string_view protocol);

}  // namespace deskproto::selkies
