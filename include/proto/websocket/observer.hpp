#pragma once

#include "proto/websocket/detail/receiver.hpp"
#include "proto/websocket/handshake.hpp"

namespace proto::websocket {

struct ObserverConfig {
  Limits limits{};
  /// Each replaces the built-in 16 KiB for that side, for longer heads, and must outlive it.
  MutableBytes client_buffer{};
  MutableBytes server_buffer{};
};

using Observation = BasicObservation<Event>;

/// Follows both directions of one connection, from its first byte, and sends nothing. Give it the
/// bytes in the order in which they were seen. A fault in one direction's frames leaves the other
/// readable, so the Close that answers it is still seen.
class Observer {
 public:
  /// `crypto` must outlive the observer.
  constexpr explicit Observer(Crypto& crypto, const ObserverConfig& config = {}) noexcept
      : crypto_{&crypto},
        client_{config.limits, config.client_buffer},
        server_{config.limits, config.server_buffer} {}

  /// The events in `input`, which must outlive the loop. Each lives, with its views, until the
  /// next.
  wire::Events<Observer, Observation> receive(Side from, Bytes input) noexcept {
    from_ = from;
    from == Side::client ? client_.feed(input) : server_.feed(input);
    return wire::Events<Observer, Observation>{*this};
  }

  /// Call it at the end of a side's stream. It fails if that was within a message.
  constexpr Result<void> finish(Side from) noexcept {
    from == Side::client ? client_.finish() : server_.finish();
    return error(from);
  }

  /// A server that turns the upgrade down has the error `refused`, with its status as the value.
  constexpr const Error& error(Side from) const noexcept {
    return from == Side::client ? client_.error() : server_.error();
  }
  constexpr bool upgraded() const noexcept { return upgraded_; }

 private:
  friend class wire::Events<Observer, Observation>;

  const Observation* next_event() noexcept {
    const Event* event = from_ == Side::client ? client_.next() : server_.next();
    if (event == nullptr) return nullptr;
    if (const auto* request = std::get_if<http::Request>(event)) note(*request);
    if (const auto* response = std::get_if<http::Response>(event)) note(*response);
    latest_ = {from_, *event, from_ == Side::client ? client_.start() : server_.start()};
    return &latest_;
  }

  void release_input() noexcept {
    from_ == Side::client ? client_.release_input() : server_.release_input();
  }

  void note(const http::Request& request) noexcept {
    client_.fail(check_upgrade(request));
    const auto key = request.headers.find("Sec-WebSocket-Key").value_or("");
    const auto expected = accept_for(key, *crypto_);
    client_.fail(expected.error());
    if (expected) expected_ = *expected;
    // A client should wait for the response, but servers cannot tell if it did.
    client_.start_frames();
  }

  void note(const http::Response& response) noexcept {
    server_.fail(check_response(response, expected_));
    if (server_.error()) return;
    upgraded_ = true;
    const bool extended = !response.headers.find("Sec-WebSocket-Extensions").value_or("").empty();
    if (extended) client_.allow_extension();
    if (extended) server_.allow_extension();
    server_.start_frames();
  }

  Crypto* crypto_;
  detail::Receiver<Side::client> client_;
  detail::Receiver<Side::server> server_;
  Side from_ = Side::client;
  Observation latest_;
  Accept expected_;
  bool upgraded_ = false;
};

}  // namespace proto::websocket
