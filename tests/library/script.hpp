#pragma once

// Conversations written out message by message, and a player that takes any one role in them.

#include <cstddef>
#include <list>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "tests/rig/sessions.hpp"

namespace deskproto::testing {

struct Step {
  proto::Side from;
  std::string hex;  ///< Empty for a notice.
  proto::rfb::Event event;
  /// How we spell the message, where a peer's padding or its "true" is not ours.
  std::string ours = hex;
  bool automatic = false;  ///< After the handshake: a session sends it without being told.
};

struct Script {
  std::string name;
  /// How to set each end up to say its part. Absent if it cannot.
  std::optional<proto::rfb::ClientConfig> client;
  std::optional<proto::rfb::ServerConfig> server;
  std::vector<Step> steps;
  bool refused = false;
};

std::vector<Script> scripts_of_peers();
std::vector<Script> scripts_of_logins();
std::vector<Script> scripts_of_extensions();

/// Keeps what a step's event views for the rest of the program.
template <class T>
std::span<const T> kept(std::vector<T> items) {
  static std::list<std::vector<T>> store;
  return store.emplace_back(std::move(items));
}
inline proto::Bytes kept(std::string_view hex) { return kept(from_hex(hex)); }

enum class Role { client, server, observer };

struct Playing {
  static constexpr std::size_t everywhere = SIZE_MAX;
  Role role;
  bool codecs = true;
  std::size_t cut = 0;  ///< An offset in all the bytes that the role receives.
};

/// The role's events, then its output, then its error.
Lines play(const Script& script, const Playing& how);
/// What `play` should give.
Lines expected_of(const Script& script, const Playing& how);

/// The event serialised, in hexadecimal, if it is a message.
std::optional<std::string> written(const proto::rfb::Event& event);

}  // namespace deskproto::testing
