#pragma once

#include "conformance/suites/case.hpp"

namespace deskproto::rdpsnd {

/// In the order in which they run. The last is `rdpsnd.server.survives`, which has no test.
suites::Cases all_cases();

/// Connects and leaves. Throws as a case does.
void visit(suites::Run& run);

}  // namespace deskproto::rdpsnd
