#pragma once

#include <stdexcept>

namespace deskproto {

/// Why a program cannot go on, as one line for its user that names the cause and the cure.
class Failure : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace deskproto
