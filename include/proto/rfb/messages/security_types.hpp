#pragma once

// The handshake messages of the Tight, VeNCrypt and Apple security types.

#include <array>
#include <cstdint>
#include <string_view>

#include "proto/rfb/messages/handshake.hpp"

namespace proto::rfb {

struct Capability {
  std::int32_t code = 0;
  std::array<std::uint8_t, 4> vendor{};
  std::array<std::uint8_t, 8> signature{};

  /// `name` is the vendor's four characters and then the signature's eight.
  static constexpr Capability of(std::int32_t code, std::string_view name) noexcept {
    Capability capability{code};
    for (std::size_t i = 0; i < name.size() && i < 12; ++i) {
      (i < 4 ? capability.vendor[i] : capability.signature[i - 4]) =
          static_cast<std::uint8_t>(name[i]);
    }
    return capability;
  }

  static constexpr void layout(auto& io, auto& m) {
    io.field("code", s32, m.code);
    io.field("vendor", m.vendor);
    io.field("signature", m.signature);
  }
  constexpr void describe(auto& io) const {
    io.show("code", code);
    io.show("vendor", Text{Bytes{vendor}});
    io.show("signature", Text{Bytes{signature}});
  }
  friend constexpr bool operator==(const Capability&, const Capability&) = default;
};

inline constexpr Capability tight_no_tunnel = Capability::of(0, "TGHTNOTUNNEL");
inline constexpr Capability tight_no_login = Capability::of(1, "STDVNOAUTH__");
inline constexpr Capability tight_vnc_login = Capability::of(2, "STDVVNCAUTH_");
inline constexpr Capability tight_unix_login = Capability::of(129, "TGHTULGNAUTH");

/// The client chooses from a list that is not empty.
template <Stage At>
struct TightOffer {
  static constexpr std::string_view name =
      At == Stage::tight_tunnels ? "TightTunnels" : "TightLogins";
  static constexpr Stage stage = At;
  List<Capability> offered{};

  static constexpr void layout(auto& io, auto& m) {
    io.sequence("offered", io.length("count", u32, m.offered, &Limits::capabilities), m.offered);
  }
};
using TightTunnels = TightOffer<Stage::tight_tunnels>;
using TightLogins = TightOffer<Stage::tight_logins>;

template <Stage At>
struct TightChoice {
  static constexpr std::string_view name =
      At == Stage::tight_tunnel_choice ? "TightTunnelChoice" : "TightLoginChoice";
  static constexpr Stage stage = At;
  std::int32_t code = 0;

  static constexpr void layout(auto& io, auto& m) { io.field("code", s32, m.code); }
};
using TightTunnelChoice = TightChoice<Stage::tight_tunnel_choice>;
using TightLoginChoice = TightChoice<Stage::tight_login_choice>;

/// Follows ServerInit under Tight security.
struct TightCapabilities {
  static constexpr std::string_view name = "TightCapabilities";
  static constexpr Stage stage = Stage::tight_capabilities;
  List<Capability> server_messages{};
  List<Capability> client_messages{};
  List<Capability> encodings{};

  static constexpr void layout(auto& io, auto& m) {
    constexpr auto limit = &Limits::capabilities;
    const auto servers = io.length("number-of-server-messages", u16, m.server_messages, limit);
    const auto clients = io.length("number-of-client-messages", u16, m.client_messages, limit);
    const auto count = io.length("number-of-encodings", u16, m.encodings, limit);
    io.padding(2);
    io.sequence("server-messages", servers, m.server_messages);
    io.sequence("client-messages", clients, m.client_messages);
    io.sequence("encodings", count, m.encodings);
  }
};

template <Side From>
struct VeNCryptVersion {
  static constexpr std::string_view name = "VeNCryptVersion";
  static constexpr Stage stage =
      From == Side::server ? Stage::vencrypt_server_version : Stage::vencrypt_client_version;
  Version version{0, 2};

  static constexpr void layout(auto& io, auto& m) {
    io.field("major", u8, m.version.major);
    io.field("minor", u8, m.version.minor);
  }
};

struct VeNCryptVersionStatus {
  static constexpr std::string_view name = "VeNCryptVersionStatus";
  static constexpr Stage stage = Stage::vencrypt_version_status;
  bool failed = false;

  static constexpr void layout(auto& io, auto& m) { io.field("failed", u8, m.failed); }
};

struct VeNCryptSubtypes {
  static constexpr std::string_view name = "VeNCryptSubtypes";
  static constexpr Stage stage = Stage::vencrypt_subtypes;
  List<Security, u32> types{};

  static constexpr void layout(auto& io, auto& m) {
    io.sequence("types", io.length("number-of-types", u8, m.types), m.types);
  }
};

struct VeNCryptChoice {
  static constexpr std::string_view name = "VeNCryptChoice";
  static constexpr Stage stage = Stage::vencrypt_choice;
  Security type{};

  static constexpr void layout(auto& io, auto& m) { io.field("type", u32, m.type); }
};

/// The server's last word before the TLS handshake.
struct VeNCryptReady {
  static constexpr std::string_view name = "VeNCryptReady";
  static constexpr Stage stage = Stage::vencrypt_ready;
  std::uint8_t status = 1;  ///< Here, 1 alone is success.

  static constexpr void layout(auto& io, auto& m) { io.field("status", u8, m.status); }
};

/// VeNCrypt's Plain, and Tight's Unix login.
struct PlainLogin {
  static constexpr std::string_view name = "PlainLogin";
  static constexpr Stage stage = Stage::plain_login;
  Text username{};
  Text password{};

  static constexpr void layout(auto& io, auto& m) {
    const auto name_size = io.length("username-length", u32, m.username, &Limits::credential_bytes);
    const auto size = io.length("password-length", u32, m.password, &Limits::credential_bytes);
    io.sequence("username", name_size, m.username);
    io.sequence("password", size, m.password);
  }
  /// What is shown ends up in logs and bug reports, so the password is not.
  constexpr void describe(auto& io) const {
    io.show("username", username);
    io.show("password-length", password.size());
  }
};

struct AppleParameters {
  static constexpr std::string_view name = "AppleParameters";
  static constexpr Stage stage = Stage::apple_parameters;
  std::uint16_t generator = 0;
  Bytes prime{};
  Bytes public_value{};

  static constexpr void layout(auto& io, auto& m) {
    io.field("generator", u16, m.generator);
    const auto size = io.length("key-size", u16, m.prime, &Limits::key_bytes);
    io.sequence("prime", size, m.prime);
    io.sequence("public-value", size, m.public_value);
  }
};

struct AppleResponse {
  static constexpr std::string_view name = "AppleResponse";
  static constexpr Stage stage = Stage::apple_response;
  Bytes credentials{};
  Bytes public_value{};
  std::size_t key_size = 0;  ///< Not on the wire: it comes from AppleParameters.

  static constexpr void layout(auto& io, auto& m) {
    io.sequence("credentials", 128, m.credentials);
    io.sequence("public-value", m.key_size, m.public_value);
  }
};

}  // namespace proto::rfb
