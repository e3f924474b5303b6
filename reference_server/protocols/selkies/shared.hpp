#pragma once

#include <cstddef>
#include <memory>

#include "reference_server/core/services.hpp"
#include "reference_server/protocols/selkies/encoder.hpp"

namespace deskproto::server::selkies {

/// What all viewers have in common.
struct Shared {
  core::Services services;
  std::shared_ptr<StripeCache> stripes = std::make_shared<StripeCache>();
  std::size_t viewers = 0;
};

}  // namespace deskproto::server::selkies
