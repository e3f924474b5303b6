#pragma once

#include <cstdint>

#include "proto/rfb/detail/from_client.hpp"
#include "proto/rfb/detail/from_server.hpp"

namespace proto::rfb {

struct ObserverConfig {
  Decoders decoders{};
  Limits limits{};
  /// Each replaces the built-in 16 KiB for that side, for limits that have been raised.
  MutableBytes client_buffer{};
  MutableBytes server_buffer{};
};

using Observation = BasicObservation<Event>;

/// Follows both directions of somebody else's connection. Give it the bytes in the order in which
/// they were seen. A side that has failed is silent from then on, and the other goes on.
class Observer {
 public:
  explicit Observer(const ObserverConfig& config = {}) noexcept
      : client_{conversation_,
                {config.limits, config.decoders.inflater, config.client_buffer, true}},
        server_{conversation_,
                {config.limits, config.decoders.inflater, config.server_buffer, true},
                config.decoders} {}

  /// The events in `bytes`, which must outlive the loop. Each lives, with its views, until the
  /// next. In the handshake, bytes from one side can release events that the other had sent early.
  wire::Events<Observer, Observation> receive(Side from, Bytes bytes) noexcept {
    if (!unreadable_) reader(from).feed(bytes);
    speaker_ = from;
    return wire::Events<Observer, Observation>{*this};
  }

  /// As for `Client::set_framebuffer`.
  void set_framebuffer(MutablePictureView framebuffer) noexcept {
    server_.set_framebuffer(framebuffer);
  }

  const Conversation& conversation() const noexcept { return conversation_; }
  const Error& error(Side side) const noexcept { return reader(side).error(); }
  /// Whether `Unreadable` has come. Later bytes are ignored.
  bool unreadable() const noexcept { return unreadable_; }

  /// How much of a side's stream has been read: while handling an event, up to its end.
  std::uint64_t position(Side side) const noexcept { return reader(side).position(); }
  /// Whether `position` lies between two messages, where a proxy could put one of its own.
  bool between_messages(Side side) const noexcept {
    return side == Side::client ? client_.between_messages() : server_.between_messages();
  }

  /// Call it at the end of a side's stream. It fails if that was within a message.
  Result<void> finish(Side side) noexcept {
    const Stage stage = conversation_.stage();
    const bool expected = running() || (stage < Stage::running && speaker_at(stage) == side);
    if (expected && !unreadable_ && (reader(side).has_input() || !between_messages(side))) {
      reader(side).fail({Cause::truncated, {}, {}, 0, reader(side).start()});
    }
    return error(side);
  }

 private:
  friend class wire::Events<Observer, Observation>;

  bool running() const noexcept { return conversation_.running(); }
  detail::MessageReader& reader(Side side) noexcept {
    return side == Side::client ? static_cast<detail::MessageReader&>(client_) : server_;
  }
  const detail::MessageReader& reader(Side side) const noexcept {
    return side == Side::client ? static_cast<const detail::MessageReader&>(client_) : server_;
  }

  const Observation* next_event() noexcept {
    if (unreadable_) return nullptr;
    const Stage stage = conversation_.stage();
    if (stage == Stage::tls_handshake || stage == Stage::opaque) {
      unreadable_ = true;
      const Security security = conversation_.handshake().security();
      latest_ = {Side::server,
                 Event{std::in_place_type<Unreadable>, Unreadable{security, encrypts(security)}},
                 server_.position()};
      return &latest_;
    }
    // What the other side has waiting was sent first.
    for (const Side side : {opposite(speaker_), speaker_}) {
      const Event* event = side == Side::client ? client_.next() : server_.next();
      if (event != nullptr) return observed(side, *event);
    }
    return nullptr;
  }

  const Observation* observed(Side from, const Event& event) noexcept {
    latest_ = {from, event, reader(from).start(), reader(from).violation()};
    return &latest_;
  }

  void release_input() noexcept {
    for (const Side side : {Side::client, Side::server}) {
      if (unreadable_ || conversation_.stage() == Stage::refused) reader(side).discard_input();
      reader(side).release_input();
    }
  }

  Conversation conversation_;
  detail::FromClient client_;
  detail::FromServer server_;
  Observation latest_;
  Side speaker_ = Side::server;
  bool unreadable_ = false;
};

}  // namespace proto::rfb
