#pragma once

// The ways in which a case, or a step of a replay, ends other than well.

#include <cstdint>
#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "support/failure.hpp"

namespace deskproto {

namespace reports {
struct Pictures;
}

/// The latest bytes in each direction, as far as a report shows them.
struct LastBytes {
  static constexpr std::size_t most = 32;

  std::vector<std::uint8_t> sent;
  std::vector<std::uint8_t> received;
};

/// The peer did something other than what a rule demands.
class Fault : public std::runtime_error {
 public:
  Fault(std::string expectation, std::string observation,
        std::shared_ptr<const reports::Pictures> evidence = nullptr)
      : std::runtime_error{"expected " + expectation + "; seen " + observation},
        expected{std::move(expectation)},
        seen{std::move(observation)},
        pictures{std::move(evidence)} {}

  std::string expected;
  std::string seen;
  std::shared_ptr<const reports::Pictures> pictures;
  LastBytes bytes;  ///< If empty, those of the case's connection are shown.
  /// Faults with the same cause are one. The first case to meet it fails, and the rest are skipped.
  std::string cause;
  std::string output;  ///< The last that the peer's program printed.
};

/// Ends a case that cannot be judged.
class Skip : public std::runtime_error {
 public:
  /// With no subject, the peer merely lacks something optional. Otherwise it is what the peer has
  /// and the run could not judge, such as "sound", and the report's last line says so.
  explicit Skip(const std::string& reason, std::string_view unjudged = {})
      : std::runtime_error{reason}, subject{unjudged} {}

  std::string subject;
};

/// Subjects of a `Skip`.
namespace unjudged {
inline constexpr std::string_view pixels = "pixels";
inline constexpr std::string_view colours = "colours";
inline constexpr std::string_view sound = "sound";
inline constexpr std::string_view cases = "cases";  ///< These are counted.
/// So are these, all together, since the failures that they build on are listed anyway.
inline constexpr std::string_view dependants = "dependants";
}  // namespace unjudged

inline void require(bool condition, std::string_view expected, std::string_view seen) {
  if (!condition) throw Fault{std::string{expected}, std::string{seen}};
}

inline void skip_unless(bool condition, const std::string& reason, std::string_view subject = {}) {
  if (!condition) throw Skip{reason, subject};
}

/// The run cannot go on, and the peer is not to blame.
class Abandoned : public Failure {
 public:
  using Failure::Failure;
};

/// No connection could be made.
class Unreachable : public Failure {
 public:
  using Failure::Failure;
};

/// The peer turned the connection or the login down, as it may.
class Refused : public Failure {
 public:
  using Failure::Failure;
};

/// The peer wants what we lack or may not do: a password, a security type, trust in its
/// certificate, or more than one of our limits.
class Unsupported : public Failure {
 public:
  using Failure::Failure;
};

}  // namespace deskproto
