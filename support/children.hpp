#pragma once

namespace deskproto {

/// Ends the calling thread's child processes and their groups and, in a subreaper, all that those
/// have started. It asks first, and insists after two seconds. It is safe in a signal handler.
void end_children();

}  // namespace deskproto
