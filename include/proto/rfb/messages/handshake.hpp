#pragma once

// The messages from the greeting to ServerInit. Each belongs to one stage.

#include <array>
#include <compare>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "proto/rfb/messages/fields.hpp"
#include "proto/rfb/pixel_format.hpp"
#include "proto/rfb/security.hpp"

namespace proto::rfb {

/// What a connection waits for.
enum class Stage : std::uint8_t {
  server_version,
  client_version,
  security_dictated,
  security_types,
  security_choice,
  tight_tunnels,
  tight_tunnel_choice,
  tight_logins,
  tight_login_choice,
  vencrypt_server_version,
  vencrypt_client_version,
  vencrypt_version_status,
  vencrypt_subtypes,
  vencrypt_choice,
  vencrypt_ready,
  tls_handshake,  ///< Or the key exchange of RSA-AES.
  vnc_challenge,
  vnc_response,
  plain_login,
  apple_parameters,
  apple_response,
  security_result,
  failure_reason,
  client_init,
  server_init,
  tight_capabilities,
  running,
  refused,  ///< The server has turned the client down; nothing follows.
  opaque,   ///< The security type is one that cannot be followed.
};

struct Version {
  int major = 3;
  int minor = 8;

  /// The published version that a peer means by this one.
  constexpr Version published() const noexcept {
    return *this >= Version{3, 8} ? Version{3, 8} : *this == Version{3, 7} ? *this : Version{3, 3};
  }
  friend constexpr auto operator<=>(Version, Version) = default;
};

namespace detail {
/// Three decimal digits. Anything else loads as -1.
struct ThreeDigits {
  using Value = int;
  static constexpr std::size_t size = 3;

  static constexpr int load(const std::uint8_t* from) noexcept {
    int value = 0;
    for (std::size_t i = 0; i < size; ++i) {
      if (from[i] < '0' || from[i] > '9') return -1;
      value = value * 10 + (from[i] - '0');
    }
    return value;
  }
  static constexpr void store(std::uint8_t* to, int value) noexcept {
    for (std::size_t i = size; i-- > 0; value /= 10)
      to[i] = static_cast<std::uint8_t>('0' + value % 10);
  }
  static constexpr bool holds(int value) noexcept { return value >= 0 && value <= 999; }
};
}  // namespace detail

/// The specification's ProtocolVersion, a name that Xlib has taken for a macro.
template <Side From>
struct Greeting {
  static constexpr std::string_view name = "ProtocolVersion";
  static constexpr Stage stage =
      From == Side::server ? Stage::server_version : Stage::client_version;
  Version version{};

  static constexpr void layout(auto& io, auto& m) {
    io.constant("signature", u32, 0x52464220);  // "RFB "
    io.field("major", detail::ThreeDigits{}, m.version.major);
    io.require(m.version.major >= 0, "major", m.version.major);
    io.constant("separator", u8, 0x2E);
    io.field("minor", detail::ThreeDigits{}, m.version.minor);
    io.require(m.version.minor >= 0, "minor", m.version.minor);
    io.constant("line-end", u8, 0x0A);
  }
};
using ServerVersion = Greeting<Side::server>;
using ClientVersion = Greeting<Side::client>;

/// In version 3.3 the server decides. `invalid` is a refusal.
struct SecurityDictated {
  static constexpr std::string_view name = "SecurityDictated";
  static constexpr Stage stage = Stage::security_dictated;
  Security type{};

  static constexpr void layout(auto& io, auto& m) { io.field("type", u32, m.type); }
};

/// An empty list is a refusal.
struct SecurityTypes {
  static constexpr std::string_view name = "SecurityTypes";
  static constexpr Stage stage = Stage::security_types;
  List<Security, u8> types{};

  static constexpr void layout(auto& io, auto& m) {
    io.sequence("types", io.length("number-of-types", u8, m.types), m.types);
  }
};

struct SecurityChoice {
  static constexpr std::string_view name = "SecurityChoice";
  static constexpr Stage stage = Stage::security_choice;
  Security type{};

  static constexpr void layout(auto& io, auto& m) { io.field("type", u8, m.type); }
};

struct VncChallenge {
  static constexpr std::string_view name = "VncChallenge";
  static constexpr Stage stage = Stage::vnc_challenge;
  Challenge challenge{};

  static constexpr void layout(auto& io, auto& m) { io.field("challenge", m.challenge); }
};

struct VncResponse {
  static constexpr std::string_view name = "VncResponse";
  static constexpr Stage stage = Stage::vnc_response;
  Challenge response{};

  static constexpr void layout(auto& io, auto& m) { io.field("response", m.response); }
};

struct SecurityResult {
  static constexpr std::string_view name = "SecurityResult";
  static constexpr Stage stage = Stage::security_result;
  std::uint32_t status = 0;  ///< 0 is success, 1 failure, and 2 too many attempts.

  static constexpr void layout(auto& io, auto& m) { io.field("status", u32, m.status); }
};

struct FailureReason {
  static constexpr std::string_view name = "FailureReason";
  static constexpr Stage stage = Stage::failure_reason;
  Text reason{};

  static constexpr void layout(auto& io, auto& m) { detail::text_fields(io, "reason", m.reason); }
};

struct ClientInit {
  static constexpr std::string_view name = "ClientInit";
  static constexpr Stage stage = Stage::client_init;
  bool shared = true;

  static constexpr void layout(auto& io, auto& m) { io.field("shared", u8, m.shared); }
};

struct ServerInit {
  static constexpr std::string_view name = "ServerInit";
  static constexpr Stage stage = Stage::server_init;
  Size size{};
  PixelFormat format{};
  Text desktop_name{};

  static constexpr void layout(auto& io, auto& m) {
    detail::size_fields(io, m.size);
    io.field("pixel-format", m.format);
    detail::text_fields(io, "name", m.desktop_name);
  }
};

}  // namespace proto::rfb
