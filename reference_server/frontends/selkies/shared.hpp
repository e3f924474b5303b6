#pragma once

#include <cstddef>

#include "reference_server/frontends/selkies/encoder_threads.hpp"
#include "reference_server/frontends/selkies/settings.hpp"
#include "reference_server/frontends/services.hpp"

namespace deskproto::selkies {

/// What all viewers have in common.
struct Shared {
  Services services;
  Settings settings;
  EncoderThreads encoders{services.loop};
  std::size_t viewers = 0;
};

}  // namespace deskproto::selkies
