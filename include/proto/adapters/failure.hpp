#pragma once

#include <stdexcept>

namespace proto::adapters {

/// What the adapters that do I/O or hold keys throw: one line that names the cause and the cure.
class Failure : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace proto::adapters
