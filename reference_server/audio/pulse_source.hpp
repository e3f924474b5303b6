#pragma once

#include <memory>
#include <string>

#include "reference_server/audio/source.hpp"
#include "support/event_loop.hpp"

namespace deskproto::server::audio {

/// Captures from PulseAudio, or from PipeWire in its place. `device` names a source. If it is
/// empty, capture follows the default sink's monitor. No other source is ever heard.
/// Each outage is logged once.
std::unique_ptr<Source> make_pulse_source(EventLoop& loop, std::string device);

}  // namespace deskproto::server::audio
