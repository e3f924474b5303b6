#pragma once

#include "reference_server/audio/source.hpp"
#include "reference_server/desktop/desktop.hpp"
#include "support/event_loop.hpp"
#include "support/login_throttle.hpp"

namespace deskproto {

/// What all the front ends share. It must outlive them.
struct Services {
  EventLoop& loop;
  desktop::Desktop& desktop;
  LoginThrottle& throttle;
  audio::Source* sound = nullptr;
};

}  // namespace deskproto
