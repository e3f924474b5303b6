#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "proto/rfb/messages/handshake.hpp"
#include "proto/rfb/messages/security_types.hpp"

namespace proto::rfb {

/// Who speaks at a stage of the handshake.
constexpr Side speaker_at(Stage stage) noexcept {
  switch (stage) {
    case Stage::client_version:
    case Stage::security_choice:
    case Stage::tight_tunnel_choice:
    case Stage::tight_login_choice:
    case Stage::vencrypt_client_version:
    case Stage::vencrypt_choice:
    case Stage::vnc_response:
    case Stage::plain_login:
    case Stage::apple_response:
    case Stage::client_init: return Side::client;
    default: return Side::server;
  }
}

/// The order of the handshake, for every role: each `apply` is one row of its transition table.
class Handshake {
 public:
  constexpr Stage stage() const noexcept { return stage_; }
  constexpr bool running() const noexcept { return stage_ == Stage::running; }
  /// The published version that both ends follow.
  constexpr Version version() const noexcept { return version_; }
  /// The innermost type chosen so far: a VeNCrypt sub-type, or the login within Tight.
  constexpr Security security() const noexcept { return security_; }
  /// Whether the last choice was one of those offered. If not, a failed result is all that follows.
  constexpr bool choice_was_offered() const noexcept { return choice_was_offered_; }
  constexpr std::size_t apple_key_size() const noexcept { return apple_key_size_; }

  constexpr void apply(const ServerVersion& m) noexcept {
    version_ = m.version.published();
    stage_ = Stage::client_version;
  }
  constexpr void apply(const ClientVersion& m) noexcept {
    if (m.version.published() < version_) version_ = m.version.published();
    stage_ = version_ == Version{3, 3} ? Stage::security_dictated : Stage::security_types;
  }
  constexpr void apply(const SecurityDictated& m) noexcept {
    stage_ = m.type == Security::invalid ? Stage::failure_reason : enter(m.type);
  }
  constexpr void apply(const SecurityTypes& m) noexcept {
    offer(m.types);
    stage_ = m.types.empty() ? Stage::failure_reason : Stage::security_choice;
  }
  constexpr void apply(const SecurityChoice& m) noexcept { choose(m.type, m.type); }

  constexpr void apply(const TightTunnels& m) noexcept {
    stage_ = m.offered.empty() ? Stage::tight_logins : Stage::tight_tunnel_choice;
  }
  constexpr void apply(const TightTunnelChoice& m) noexcept {
    stage_ = m.code == tight_no_tunnel.code ? Stage::tight_logins : Stage::opaque;
  }
  constexpr void apply(const TightLogins& m) noexcept {
    offered_ = {};
    for (const Capability& login : m.offered) offer(static_cast<Security>(login.code));
    stage_ = m.offered.empty() ? enter(Security::none) : Stage::tight_login_choice;
  }
  constexpr void apply(const TightLoginChoice& m) noexcept {
    const auto code = static_cast<Security>(m.code);
    choose(code, m.code == tight_unix_login.code ? Security::plain : code);
  }

  constexpr void apply(const VeNCryptVersion<Side::server>& /*m*/) noexcept {
    stage_ = Stage::vencrypt_client_version;
  }
  constexpr void apply(const VeNCryptVersion<Side::client>& m) noexcept {
    choice_was_offered_ = m.version == Version{0, 2};
    stage_ = Stage::vencrypt_version_status;
  }
  constexpr void apply(const VeNCryptVersionStatus& m) noexcept {
    stage_ = choice_was_offered_ ? Stage::vencrypt_subtypes : Stage::opaque;
    if (m.failed) stage_ = Stage::refused;
  }
  constexpr void apply(const VeNCryptSubtypes& m) noexcept {
    offer(m.types);
    stage_ = m.types.empty() ? Stage::refused : Stage::vencrypt_choice;
  }
  constexpr void apply(const VeNCryptChoice& m) noexcept { choose(m.type, m.type); }
  constexpr void apply(const VeNCryptReady& m) noexcept {
    stage_ = m.status == 1 ? Stage::tls_handshake : Stage::refused;
  }
  constexpr void tls_established() noexcept { stage_ = first_stage_of(login_of(security_)); }

  constexpr void apply(const VncChallenge& /*m*/) noexcept { stage_ = Stage::vnc_response; }
  constexpr void apply(const VncResponse& /*m*/) noexcept { stage_ = Stage::security_result; }
  constexpr void apply(const PlainLogin& /*m*/) noexcept { stage_ = Stage::security_result; }
  constexpr void apply(const AppleParameters& m) noexcept {
    apple_key_size_ = m.prime.size();
    stage_ = Stage::apple_response;
  }
  constexpr void apply(const AppleResponse& /*m*/) noexcept { stage_ = Stage::security_result; }

  constexpr void apply(const SecurityResult& m) noexcept {
    stage_ = version_ == Version{3, 8} ? Stage::failure_reason : Stage::refused;
    if (m.status == 0) stage_ = Stage::client_init;
    constexpr std::uint32_t choose_again = 0xFFFFFFFF;
    if (m.status == choose_again && ultra_) stage_ = Stage::security_types;
  }
  constexpr void apply(const FailureReason& /*m*/) noexcept { stage_ = Stage::refused; }
  constexpr void apply(const ClientInit& /*m*/) noexcept { stage_ = Stage::server_init; }
  constexpr void apply(const ServerInit& /*m*/) noexcept {
    stage_ = tight_ ? Stage::tight_capabilities : Stage::running;
  }
  constexpr void apply(const TightCapabilities& /*m*/) noexcept { stage_ = Stage::running; }

 private:
  constexpr void offer(Security type) noexcept {
    const auto number = static_cast<std::uint32_t>(type);
    if (number < offered_.size()) offered_[number] = true;
  }
  template <auto Spelling>
  constexpr void offer(const List<Security, Spelling>& types) noexcept {
    offered_ = {};
    for (const Security type : types) offer(type);
  }

  constexpr void choose(Security code, Security type) noexcept {
    const auto number = static_cast<std::uint32_t>(code);
    choice_was_offered_ = number < offered_.size() && offered_[number];
    stage_ = choice_was_offered_ ? enter(type) : Stage::security_result;
  }

  constexpr Stage enter(Security type) noexcept {
    security_ = type;
    tight_ |= type == Security::tight;
    ultra_ |= type == Security::ultra;
    if (uses_rsa_aes(type)) return Stage::tls_handshake;
    return uses_tls(type) ? Stage::vencrypt_ready : first_stage_of(type);
  }

  constexpr Stage first_stage_of(Security login) const noexcept {
    switch (login) {
      case Security::none:
        return version_ == Version{3, 8} || uses_tls(security_) ? Stage::security_result
                                                                : Stage::client_init;
      case Security::vnc: return Stage::vnc_challenge;
      case Security::ultra: return Stage::security_result;
      case Security::tight: return Stage::tight_tunnels;
      case Security::vencrypt: return Stage::vencrypt_server_version;
      case Security::apple: return Stage::apple_parameters;
      case Security::plain: return Stage::plain_login;
      default: return Stage::opaque;
    }
  }

  Stage stage_ = Stage::server_version;
  Version version_;
  Security security_ = Security::invalid;
  std::array<bool, 320> offered_{};  ///< Room for every type and every registered sub-type.
  std::size_t apple_key_size_ = 0;
  bool choice_was_offered_ = true;
  bool tight_ = false;
  bool ultra_ = false;
};

}  // namespace proto::rfb
