#pragma once

#include <span>
#include <string_view>

#include "proto/websocket/detail/endpoint.hpp"

namespace proto::websocket {

/// The server's end of one connection. Its first event is an `http::Request`; frames follow once
/// that is accepted.
///
///   for (const Event& event : server.receive(bytes)) {
///     match(event, [&](const http::Request& request) { status = server.accept(request); },
///                  [&](const Data& data) { use(data.payload.data); });
///   }
///   server.consume_output(socket.write(server.pending_output()));
class Server : public detail::Endpoint<Side::server> {
 public:
  /// `crypto` must outlive the session.
  constexpr explicit Server(Crypto& crypto, const Config& config = {}) noexcept
      : Endpoint{crypto, config} {}

  /// The events in `input`, which must outlive the loop. Each lives, with its views, until the
  /// next.
  wire::Events<Server, Event> receive(Bytes input) noexcept {
    receiver_.feed(input);
    return wire::Events<Server, Event>{*this};
  }

  /// Answers `request` with 101, naming `protocol` if the client offered it. An invalid upgrade is
  /// refused instead. The request may also be one that an HTTP server has parsed itself; `receive`
  /// then takes the bytes that follow it.
  Result<void> accept(const http::Request& request, std::string_view protocol = {},
                      std::span<const http::Header> headers = {}) noexcept {
    if (stage_ != Stage::handshake) return Error{Cause::out_of_order, http::Response::name};
    const Error fault = check_upgrade(request);
    const auto answer =
        fault ? fault
              : accept_for(request.headers.find("Sec-WebSocket-Key").value_or(""), *crypto_);
    if (!answer) {
      receiver_.fail(answer.error());
      refuse_on_error();
      return answer.error();
    }
    const Result<void> status = queue_head([&](http::HeadWriter& head) {
      head.response(101);
      head.header("Upgrade", "websocket");
      head.header("Connection", "Upgrade");
      head.header("Sec-WebSocket-Accept", answer->view());
      if (!protocol.empty() && offers_protocol(request, protocol)) {
        head.header("Sec-WebSocket-Protocol", protocol);
      }
      head.headers(headers);
    });
    if (status) open();
    return status;
  }

  /// Answers with `http_status` and no body, and ends the session.
  Result<void> refuse(int http_status, std::span<const http::Header> headers = {}) noexcept {
    if (stage_ != Stage::handshake) return Error{Cause::out_of_order, http::Response::name};
    const Result<void> status = queue_head([&](http::HeadWriter& head) {
      head.response(http_status);
      head.header("Connection", "close");
      head.header("Content-Length", "0");
      if (http_status == 426) head.headers(upgrade_required_headers);
      head.headers(headers);
    });
    if (status) stage_ = Stage::closed;
    return status;
  }

 private:
  friend class wire::Events<Server, Event>;

  const Event* next_event() noexcept {
    if (stage_ != Stage::handshake) return next_frame_event();
    const Event* event = receiver_.next();
    refuse_on_error();
    return event;
  }

  void release_input() noexcept {
    if (stage_ != Stage::handshake) return release_frame_input();
    receiver_.release_input();
    refuse_on_error();
  }

  void refuse_on_error() noexcept {
    if (error()) static_cast<void>(refuse(status_for(error())));
  }
};

}  // namespace proto::websocket
