#pragma once

// The sessions of all three dialects. The transport keeps messages apart, so a session takes one
// whole message at a time, and a bad one does not spoil those that follow. Each dialect names its
// own: `document::Server`, `upstream::Client`, `vnrit::Observer`.

#include <cstdint>
#include <type_traits>
#include <variant>

#include "proto/selkies/codec.hpp"
#include "proto/wire/session.hpp"

namespace proto::selkies {

struct Limits {
  /// Once decoded. For a clipboard in chunks it is checked before the first.
  std::uint32_t clipboard_bytes = 16U << 20;
};

struct Config {
  Limits limits{};
};

/// Whether `M` is one of the variant `Any`.
template <class M, class Any>
concept AlternativeOf = std::is_constructible_v<Any, std::in_place_type_t<M>>;

namespace detail {

template <class Any, class Conversation>
constexpr Result<Any> receive(Conversation& conversation, Side from,
                              const RawMessage& raw) noexcept {
  return parse_and_judge<Any>(raw, [&](const auto& m) { return conversation.advance(from, m); });
}

template <class Conversation, Side Role, class Incoming, class Outgoing>
class Endpoint {
 public:
  constexpr explicit Endpoint(const Config& config = {}) noexcept : conversation_{config.limits} {}

  /// The result's views point into `raw`. After an error, skip the message and carry on.
  constexpr Result<Incoming> receive(const RawMessage& raw) noexcept {
    return detail::receive<Incoming>(conversation_, opposite(Role), raw);
  }

  /// Writes `message` into `buffer`, for the caller to send. After an error, such as `no_room`,
  /// the session is as it was.
  template <AlternativeOf<Outgoing> M>
  constexpr Result<RawMessage> send(const M& message, MutableBytes buffer) noexcept {
    Conversation next = conversation_;
    if (const Error error = next.advance(Role, message)) {
      return wire::detail::in_message(M::name, error);
    }
    const Result<RawMessage> raw = selkies::serialise(message, buffer);
    if (raw) conversation_ = next;
    return raw;
  }

  /// Like `send`, but breaks any rule that `message` does. For testing other programs.
  template <AlternativeOf<Outgoing> M>
  constexpr Result<RawMessage> send_unchecked(const M& message, MutableBytes buffer) noexcept {
    const Result<RawMessage> raw = selkies::serialise_unchecked(message, buffer);
    if (raw) static_cast<void>(conversation_.advance(Role, message));
    return raw;
  }

  constexpr const Conversation& conversation() const noexcept { return conversation_; }

 private:
  Conversation conversation_;
};

}  // namespace detail

template <class Conversation>
using Server = detail::Endpoint<Conversation, Side::server, typename Conversation::FromClient,
                                typename Conversation::FromServer>;
template <class Conversation>
using Client = detail::Endpoint<Conversation, Side::client, typename Conversation::FromServer,
                                typename Conversation::FromClient>;

/// Follows both directions, and sends nothing. Give it messages in the order in which they were
/// seen. One that breaks a rule of the conversation can still be read with `parse`.
template <class Conversation>
class Observer {
 public:
  using FromClient = typename Conversation::FromClient;
  using FromServer = typename Conversation::FromServer;

  constexpr explicit Observer(const Config& config = {}) noexcept : conversation_{config.limits} {}

  /// The two directions have different messages, and so a call each. The result views `raw`.
  constexpr Result<FromClient> receive_from_client(const RawMessage& raw) noexcept {
    return detail::receive<FromClient>(conversation_, Side::client, raw);
  }
  constexpr Result<FromServer> receive_from_server(const RawMessage& raw) noexcept {
    return detail::receive<FromServer>(conversation_, Side::server, raw);
  }

  constexpr const Conversation& conversation() const noexcept { return conversation_; }

 private:
  Conversation conversation_;
};

}  // namespace proto::selkies
