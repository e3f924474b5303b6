#pragma once

#include "reference_server/audio/source.hpp"
#include "reference_server/core/desktop.hpp"
#include "reference_server/core/roster.hpp"
#include "reference_server/core/settings.hpp"
#include "reference_server/core/worker_pool.hpp"
#include "support/event_loop.hpp"
#include "support/login_throttle.hpp"

namespace deskproto::server::core {

/// What all protocols share. It must outlive them.
struct Services {
  EventLoop& loop;
  const Settings& settings;
  Desktop& desktop;
  WorkerPool& workers;
  LoginThrottle& throttle;
  Roster& roster;
  audio::Source* sound = nullptr;
};

}  // namespace deskproto::server::core
