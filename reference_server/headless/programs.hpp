#pragma once

#include <sys/types.h>

#include <string>
#include <vector>

namespace deskproto::server::headless {

using Command = std::vector<std::string>;

/// Whether a shell would find it.
bool is_installed(const std::string& program);
/// What a display manager would start for this user. Throws `Failure` if there is nothing.
Command usual_session();

/// Starts a program in a session of its own, so that Ctrl-C does not reach it. It is told to end if
/// we are killed. Its output goes to `log`, unless that is -1, and `extra` becomes its
/// descriptor 3. Throws `Failure`.
pid_t spawn(const Command& command, int log = -1, int extra = -1);

}  // namespace deskproto::server::headless
