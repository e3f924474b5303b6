#pragma once

#include <memory>

#include "conformance/captures/selkies_message.hpp"
#include "conformance/client/target.hpp"
#include "conformance/replay/playback.hpp"

namespace deskproto::vnrit {

/// Connects afresh, since a recorded description is of no use to another peer. Throws `Failure`.
std::unique_ptr<selkies::Playback> start_playback(const client::Target& target,
                                                  captures::Dialect dialect, bool with_input);

}  // namespace deskproto::vnrit
