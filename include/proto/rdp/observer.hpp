#pragma once

#include <cstdint>
#include <utility>

#include "proto/rdp/detail/receiver.hpp"

namespace proto::rdp {

/// Whether a client's first six bytes, or more, are those of an RDP connection.
constexpr bool starts_connection(Bytes bytes) noexcept {
  return bytes.size() >= 6 && bytes[0] == detail::tpkt_version && bytes[1] == 0 &&
         bytes[5] == ConnectionRequest::type;
}

struct ObserverConfig {
  Limits limits{};
  /// Whether to follow dynamic channels, in place of showing their carrier's chunks.
  bool dynamic_channels = false;
  /// Whether it is given what TLS carries, in place of TLS itself. It then follows NLA too.
  bool decrypted = false;
};

using Observation = BasicObservation<Event>;

/// Follows both directions of somebody else's connection. Give it the bytes in the order in which
/// they were seen. A side that has failed is silent from then on, and the other goes on.
class Observer {
 public:
  explicit Observer(const ObserverConfig& config = {}) noexcept
      : client_{conversation_, config.limits, config.dynamic_channels},
        server_{conversation_, config.limits, config.dynamic_channels},
        decrypted_{config.decrypted} {}
  Observer(const Observer&) = delete;
  Observer& operator=(const Observer&) = delete;

  /// The events in `bytes`, which must outlive the loop. Each lives, with its views, until the
  /// next.
  wire::Events<Observer, Observation> receive(Side from, Bytes bytes) noexcept {
    speaker_ = from;
    if (!unreadable_) from == Side::client ? client_.feed(bytes) : server_.feed(bytes);
    return wire::Events<Observer, Observation>{*this};
  }

  const Conversation& conversation() const noexcept { return conversation_; }
  const Error& error(Side side) const noexcept {
    return side == Side::client ? client_.error() : server_.error();
  }
  /// Whether `Unreadable` has come. Later bytes are ignored.
  bool unreadable() const noexcept { return unreadable_; }

  /// Call it at the end of a side's stream. It fails if that was within a message.
  Result<void> finish(Side side) noexcept {
    if (!encrypted()) side == Side::client ? client_.finish() : server_.finish();
    return error(side);
  }

 private:
  friend class wire::Events<Observer, Observation>;

  bool encrypted() const noexcept {
    return decrypted_ ? conversation_.stage() == Stage::opaque
                      : conversation_.encryption() != Encryption::none;
  }

  const Observation* next_event() noexcept {
    if (encrypted()) {
      if (std::exchange(unreadable_, true)) return nullptr;
      return notice(Unreadable{conversation_.encryption()});
    }
    if (conversation_.stage() == Stage::tls_handshake) conversation_.tls_established();
    const bool running = conversation_.running();
    if (!std::exchange(was_running_, running) && running) {
      return notice(Activated{conversation_.size()});
    }
    const Event* event = speaker_ == Side::client ? client_.next() : server_.next();
    if (event == nullptr) return nullptr;
    latest_ = {speaker_, *event, speaker_ == Side::client ? client_.start() : server_.start()};
    return &latest_;
  }

  const Observation* notice(const Event& event) noexcept {
    latest_ = {Side::server, event, server_.start()};
    return &latest_;
  }

  void release_input() noexcept {
    if (encrypted()) speaker_ == Side::client ? client_.discard_input() : server_.discard_input();
    speaker_ == Side::client ? client_.release_input() : server_.release_input();
  }

  Conversation conversation_;
  detail::Receiver<Side::client> client_;
  detail::Receiver<Side::server> server_;
  bool decrypted_;
  Observation latest_;
  Side speaker_ = Side::client;
  bool was_running_ = false;
  bool unreadable_ = false;
};

}  // namespace proto::rdp
