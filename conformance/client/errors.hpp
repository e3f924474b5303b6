#pragma once

#include <stdexcept>
#include <string>
#include <utility>

#include "support/failure.hpp"

namespace deskproto::client {

/// The server did something other than what a rule demands.
class Fault : public std::runtime_error {
 public:
  Fault(std::string expectation, std::string observation)
      : std::runtime_error{"expected " + expectation + "; seen " + observation},
        expected{std::move(expectation)},
        seen{std::move(observation)} {}

  std::string expected;
  std::string seen;
};

/// No connection could be made.
class Unreachable : public Failure {
 public:
  using Failure::Failure;
};

/// The server turned the connection or the login down, as it may.
class Refused : public Failure {
 public:
  using Failure::Failure;
};

/// The server wants what we lack or may not do: a password, a security type, trust in its
/// certificate, or more than one of our limits.
class Unsupported : public Failure {
 public:
  using Failure::Failure;
};

}  // namespace deskproto::client
