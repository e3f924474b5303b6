#pragma once

#include <memory>

#include "conformance/protocols/selkies/judges/message.hpp"
#include "conformance/protocols/target.hpp"
#include "conformance/replay/playback.hpp"

namespace deskproto::replay {

/// Connects afresh, since a recorded description is of no use to another peer. Throws `Failure`.
std::unique_ptr<Playback> start_signalling(const Target& target, selkies::Dialect dialect,
                                           bool with_input);

}  // namespace deskproto::replay
