#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string_view>

#include "proto/websocket/detail/endpoint.hpp"

namespace proto::websocket {

struct UpgradeRequest {
  std::string_view host;  ///< With the port, unless that is the scheme's default.
  std::string_view target = "/";
  /// The subprotocols to offer, with commas between. It must live until the response has come.
  std::string_view protocols{};
  std::span<const http::Header> headers{};  ///< Such as Origin and Authorization.
};

/// The client's end of one connection. Begin with `send(UpgradeRequest)`. The first event is the
/// `http::Response`, and by then the stage is `open`, or else `error` says why not.
class Client : public detail::Endpoint<Side::client> {
 public:
  /// `crypto` must outlive the session.
  constexpr explicit Client(Crypto& crypto, const Config& config = {}) noexcept
      : Endpoint{crypto, config} {}

  using Endpoint::send;

  /// Queues the handshake, once.
  Result<void> send(const UpgradeRequest& request) noexcept {
    if (requested_ || stage_ != Stage::handshake) {
      return Error{Cause::out_of_order, http::Request::name};
    }
    if (http::trim(request.host).empty()) {
      return Error{Cause::invalid_value, http::Request::name, "Host"};
    }
    std::array<std::uint8_t, 16> nonce{};
    if (!crypto_->random(nonce)) {
      return Error{Cause::unsupported, http::Request::name, "randomness"};
    }
    const Key key{nonce};
    const auto expected = accept_for(key.view(), *crypto_);
    if (!expected) return expected.error();
    expected_ = *expected;
    protocols_ = request.protocols;
    const Result<void> status = queue_head([&](http::HeadWriter& head) {
      head.request("GET", request.target);
      head.header("Host", request.host);
      head.header("Upgrade", "websocket");
      head.header("Connection", "Upgrade");
      head.header("Sec-WebSocket-Key", key.view());
      head.header("Sec-WebSocket-Version", "13");
      if (!protocols_.empty()) head.header("Sec-WebSocket-Protocol", protocols_);
      head.headers(request.headers);
    });
    requested_ = static_cast<bool>(status);
    return status;
  }

  /// The events in `input`, which must outlive the loop. Each lives, with its views, until the
  /// next.
  wire::Events<Client, Event> receive(Bytes input) noexcept {
    receiver_.feed(input);
    return wire::Events<Client, Event>{*this};
  }

 private:
  friend class wire::Events<Client, Event>;

  const Event* next_event() noexcept {
    if (stage_ != Stage::handshake) return next_frame_event();
    const Event* event = receiver_.next();
    if (const auto* response = std::get_if<http::Response>(event)) {
      receiver_.fail(check(*response));
      if (!error()) open();
    }
    if (error()) stage_ = Stage::closed;
    return event;
  }

  void release_input() noexcept { release_frame_input(); }

  Error check(const http::Response& response) const noexcept {
    if (!requested_) return {Cause::out_of_order, response.name};
    if (const Error error = check_response(response, expected_)) return error;
    const auto named = [](std::string_view item) { return !item.empty(); };
    if (response.headers.any_item("Sec-WebSocket-Extensions", named)) {
      return {Cause::not_negotiated, response.name, "Sec-WebSocket-Extensions"};
    }
    const auto chosen = response.headers.find("Sec-WebSocket-Protocol").value_or("");
    if (chosen.empty()) return {};
    for (std::string_view offered = protocols_; !offered.empty();) {
      if (http::trim(http::take_until(offered, ',')) == chosen) return {};
    }
    return {Cause::not_negotiated, response.name, "Sec-WebSocket-Protocol"};
  }

  bool requested_ = false;
  Accept expected_;
  std::string_view protocols_;
};

}  // namespace proto::websocket
