#pragma once

// The rules of the opening handshake (RFC 6455, section 4).

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "proto/base64.hpp"
#include "proto/http/head.hpp"
#include "proto/wire/result.hpp"

namespace proto::websocket {

/// What WebSocket needs from elsewhere. proto/adapters/openssl_websocket.hpp has one.
class Crypto {
 public:
  using Digest = std::array<std::uint8_t, 20>;

  virtual bool sha1(Bytes input, Digest& digest) noexcept = 0;
  /// Bytes that nobody can predict. Only a client asks for them.
  virtual bool random(MutableBytes output) noexcept = 0;

 protected:
  ~Crypto() = default;
};

namespace detail {
/// `N` bytes in Base64.
template <std::size_t N>
class Digits {
 public:
  static constexpr std::size_t size = base64::encoded_size(N);

  constexpr Digits() = default;
  constexpr explicit Digits(const std::array<std::uint8_t, N>& bytes) noexcept {
    std::array<std::uint8_t, size> digits{};
    static_cast<void>(base64::encode(bytes, digits, base64::Path::portable));
    for (std::size_t i = 0; i < size; ++i) text_[i] = static_cast<char>(digits[i]);
  }

  static constexpr bool spells(std::string_view text) noexcept {
    constexpr std::size_t count = (N * 8 + 5) / 6;
    return text.size() == size && text.find_first_not_of(base64::detail::alphabet) == count &&
           text.find_first_not_of('=', count) == std::string_view::npos;
  }
  /// It lives as long as this object.
  constexpr std::string_view view() const noexcept { return {text_.data(), size}; }

 private:
  std::array<char, size> text_{};
};
}  // namespace detail

/// The values of Sec-WebSocket-Key and Sec-WebSocket-Accept.
using Key = detail::Digits<16>;
using Accept = detail::Digits<20>;

/// The Sec-WebSocket-Accept that answers a Sec-WebSocket-Key.
inline Result<Accept> accept_for(std::string_view key, Crypto& crypto) noexcept {
  constexpr std::string_view suffix = "258EAFA5-E914-47DA-95CA-C5AB0DC85B11";
  if (!Key::spells(key)) {
    return Error{Cause::invalid_value, http::Request::name, "Sec-WebSocket-Key"};
  }
  std::array<std::uint8_t, Key::size + suffix.size()> input{};
  copy_bytes(as_bytes(key), input.data());
  copy_bytes(as_bytes(suffix), input.data() + Key::size);
  Crypto::Digest digest{};
  if (!crypto.sha1(input, digest)) return Error{Cause::unsupported, http::Request::name, "SHA-1"};
  return {Accept{digest}, Accept::size};
}

/// Whether the request is meant as an upgrade, be it valid or not.
constexpr bool wants_upgrade(const http::Request& request) noexcept {
  return request.headers.lists("Upgrade", "websocket");
}

/// Whether the client lists that subprotocol, in exactly that case.
constexpr bool offers_protocol(const http::Request& request, std::string_view protocol) noexcept {
  return request.headers.any_item("Sec-WebSocket-Protocol",
                                  [protocol](std::string_view each) { return each == protocol; });
}

/// Why `request` is no valid upgrade, if it is not.
constexpr Error check_upgrade(const http::Request& request) noexcept {
  const auto fault = [](std::string_view field) {
    return Error{Cause::invalid_value, http::Request::name, field};
  };
  const http::Headers& headers = request.headers;
  const auto only = [&headers](std::string_view name) {
    return headers.count(name) == 1 ? headers.find(name).value_or("") : "";
  };
  if (request.method != "GET") return fault("method");
  if (request.minor_version < 1) return fault("HTTP version");
  if (only("Host").empty()) return fault("Host");
  if (!wants_upgrade(request)) return fault("Upgrade");
  if (!headers.lists("Connection", "Upgrade")) return fault("Connection");
  if (only("Sec-WebSocket-Version") != "13") return fault("Sec-WebSocket-Version");
  if (!Key::spells(only("Sec-WebSocket-Key"))) return fault("Sec-WebSocket-Key");
  return {};
}

/// The HTTP status for a request that does not parse, or that `check_upgrade` faults. With 426 go
/// the headers in `upgrade_required_headers`.
constexpr int status_for(const Error& error) noexcept {
  if (error.cause == Cause::over_limit || error.cause == Cause::no_room) return 431;
  if (error.cause == Cause::unsupported) return 500;
  return error.field == "Upgrade" || error.field == "Sec-WebSocket-Version" ? 426 : 400;
}

inline constexpr std::array<http::Header, 2> upgrade_required_headers{
    {{"Upgrade", "websocket"}, {"Sec-WebSocket-Version", "13"}}};

/// Why `response` does not complete an upgrade, if it does not. Subprotocols and extensions are
/// left to the caller.
constexpr Error check_response(const http::Response& response, const Accept& expected) noexcept {
  const auto fault = [](std::string_view field) {
    return Error{Cause::invalid_value, http::Response::name, field};
  };
  const http::Headers& headers = response.headers;
  if (response.status != 101) {
    return {Cause::refused, http::Response::name, "status", response.status};
  }
  if (!headers.lists("Upgrade", "websocket")) return fault("Upgrade");
  if (!headers.lists("Connection", "Upgrade")) return fault("Connection");
  if (headers.find("Sec-WebSocket-Accept") != expected.view()) return fault("Sec-WebSocket-Accept");
  if (headers.count("Sec-WebSocket-Protocol") > 1) return fault("Sec-WebSocket-Protocol");
  return {};
}

}  // namespace proto::websocket
