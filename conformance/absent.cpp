// Lets the program link when a command's folder is absent.

#include "conformance/commands.hpp"
#include "support/failure.hpp"

namespace deskproto {

#ifndef HAS_deskproto_suites
ExitStatus run_check(const CheckOptions&) { throw Failure{"this build has no check"}; }
#endif
#ifndef HAS_deskproto_captures
ExitStatus run_dump(const DumpOptions&) { throw Failure{"this build has no dump"}; }
ExitStatus run_render(const RenderOptions&) { throw Failure{"this build has no render"}; }
#endif
#ifndef HAS_deskproto_replay
ExitStatus run_replay(const ReplayOptions&) { throw Failure{"this build has no replay"}; }
#endif

}  // namespace deskproto
