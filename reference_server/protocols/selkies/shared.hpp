#pragma once

#include <memory>
#include <vector>

#include "reference_server/core/services.hpp"
#include "reference_server/protocols/selkies/encoder.hpp"

namespace deskproto::server::selkies {

class Video;

/// What all viewers have in common.
struct Shared {
  core::Services services;
  std::shared_ptr<StripeCache> stripes = std::make_shared<StripeCache>();
  std::vector<Video*> videos{};  ///< One for each viewer.
};

}  // namespace deskproto::server::selkies
