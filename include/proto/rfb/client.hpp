#pragma once

#include <array>
#include <optional>
#include <span>
#include <variant>

#include "proto/rfb/detail/endpoint.hpp"
#include "proto/rfb/detail/from_server.hpp"

namespace proto::rfb {

inline constexpr std::array unencrypted_security{Security::none, Security::vnc, Security::tight};

/// What its views and pointers refer to must outlive the session.
struct ClientConfig {
  Version version{3, 8};  ///< The highest to speak.
  /// The acceptable types, best first. VeNCrypt's sub-types are listed like any other. Listing
  /// `tight` accepts None and VNC Authentication within it.
  std::span<const Security> security = unencrypted_security;
  Text username{};
  Text password{};
  DesCipher* des = nullptr;  ///< Without it, VNC Authentication is never chosen.
  bool shared = true;
  /// These two are sent on ServerInit, if they are given.
  std::optional<PixelFormat> format{};
  std::span<const Encoding> encodings{};
  Decoders decoders{};
  bool answer_fences = true;
  /// Whether to go on past messages that were never negotiated: see `violation`.
  bool tolerant = false;
  Limits limits{};
  /// Replaces the built-in 16 KiB, for limits that have been raised.
  MutableBytes input_buffer{};
  AppleCipher* apple = nullptr;  ///< Without it, Apple's login is never chosen.

  /// What it lacks for its password or for an encoding that it lists, if anything. A session finds
  /// that out only when a server needs it, so call this at the start. `Viewer` does.
  constexpr Error fault() const noexcept {
    for (const Security type : security) {
      const bool may_need_des = login_of(type) == Security::vnc || type == Security::tight;
      if (may_need_des && !password.empty() && des == nullptr) {
        return {Cause::unsupported, "ClientConfig", "a password needs des, such as OpenSslDes"};
      }
      if (type == Security::apple && apple == nullptr) {
        return {Cause::unsupported, "ClientConfig", "Apple's login needs an AppleCipher"};
      }
    }
    for (const Encoding encoding : encodings) {
      if (const Error error = decoders.fault_for(encoding)) return error;
    }
    return format ? format->fault() : Error{};
  }
};

/// A viewer's side of a connection. It runs the handshake and answers fences by itself, and
/// decodes updates into the caller's framebuffer.
class Client : public detail::Endpoint<Side::client, detail::FromServer> {
 public:
  explicit Client(const ClientConfig& config = {}) noexcept
      : Endpoint{detail::ReaderOptions{config.limits, config.decoders.inflater, config.input_buffer,
                                       config.tolerant},
                 config.decoders},
        config_{config} {}

  /// The events in `bytes`, which must outlive the loop. Each lives, with its views, until the
  /// next.
  wire::Events<Client, Event> receive(Bytes bytes) noexcept {
    reader_.feed(bytes);
    return wire::Events<Client, Event>{*this};
  }

  /// Where to decode to. Call it while handling `ServerInit`, and again for any event after which
  /// `conversation().size()` differs. With no framebuffer, pixels are read past. A rectangle
  /// that is half read goes on into the one before, so change it only while handling an event.
  void set_framebuffer(MutablePictureView framebuffer) noexcept {
    reader_.set_framebuffer(framebuffer);
    draws_ = framebuffer.data() != nullptr;
  }

  const ClientConfig& config() const noexcept { return config_; }

  /// Asks for the whole screen or, if `incremental`, for what has changed of it. It fails if there
  /// is a framebuffer, and no decoder for the encoding that is listed first.
  Result<void> request_update(bool incremental = true) noexcept {
    const auto first = conversation_.preferences().first_of(pixel_encodings);
    if (const Error error = draws_ && first ? config_.decoders.fault_for(*first) : Error{}) {
      return error;
    }
    return send(FramebufferUpdateRequest{incremental, Rect::of(conversation_.size())});
  }

  /// Call it when the TLS handshake that `StartTls` asked for has succeeded.
  void tls_established() noexcept {
    if (pass_tls_handshake()) speak();
  }

 private:
  friend class wire::Events<Client, Event>;

  const Event* next_event() noexcept {
    const bool was_running = running();
    const Event* event = read_event();
    if (event == nullptr) return nullptr;
    if (!was_running) {
      answer(*event);
      speak();
    } else if (const auto* fence = std::get_if<ServerFence>(event)) {
      if (fence->is_request() && config_.answer_fences) {
        reply(ClientFence{fence->flags & (fence::block_before | fence::block_after), fence->data});
      }
    }
    return event;
  }
  void release_input() noexcept { reader_.release_input(); }

  /// The replies that depend on what the server has just said.
  void answer(const Event& event) noexcept {
    if (const auto* greeting = std::get_if<ServerVersion>(&event)) {
      const Version theirs = greeting->version.published();
      reply(ClientVersion{config_.version.published() <= theirs ? config_.version : theirs});
    } else if (const auto* dictated = std::get_if<SecurityDictated>(&event)) {
      if (dictated->type != Security::invalid && !accepts(dictated->type)) {
        no_type_in_common(std::array{dictated->type});
      }
    } else if (const auto* types = std::get_if<SecurityTypes>(&event)) {
      choose<SecurityChoice>(*types);
    } else if (const auto* subtypes = std::get_if<VeNCryptSubtypes>(&event)) {
      choose<VeNCryptChoice>(*subtypes);
    } else if (const auto* logins = std::get_if<TightLogins>(&event)) {
      if (!logins->offered.empty()) choose_tight_login(logins->offered);
    } else if (std::holds_alternative<ServerInit>(event)) {
      if (config_.format) reply(SetPixelFormat{*config_.format});
      if (!config_.encodings.empty()) reply(SetEncodings{config_.encodings});
    } else if (const auto* challenge = std::get_if<VncChallenge>(&event)) {
      const auto response =
          config_.des == nullptr
              ? std::nullopt
              : answer_challenge(*config_.des, config_.password, challenge->challenge);
      response ? reply(VncResponse{*response}) : fail(Cause::unsupported, challenge->name, "DES");
    } else if (const auto* parameters = std::get_if<AppleParameters>(&event)) {
      answer_apple(*parameters);
    }
  }

  void answer_apple(const AppleParameters& parameters) noexcept {
    AppleCipher::Credentials credentials{};
    constexpr std::size_t field_size = sizeof credentials / 2;
    std::array<std::uint8_t, 1024> own_value{};
    if (config_.username.size() >= field_size || config_.password.size() >= field_size) {
      return fail(Cause::over_limit, AppleResponse::name, "a name or password of over 63 bytes");
    }
    if (parameters.prime.size() > own_value.size()) {
      return fail(Cause::over_limit, parameters.name, "key-size", std::ssize(parameters.prime));
    }
    copy_bytes(config_.username.bytes(), credentials.data());
    copy_bytes(config_.password.bytes(), credentials.data() + field_size);
    const MutableBytes value = MutableBytes{own_value}.first(parameters.prime.size());
    if (config_.apple == nullptr ||
        !config_.apple->encrypt(parameters.generator, parameters.prime, parameters.public_value,
                                value, credentials)) {
      return fail(Cause::invalid_value, parameters.name, "key");
    }
    reply(AppleResponse{credentials, value, value.size()});
  }

  /// The messages that the stage alone decides.
  void speak() noexcept {
    if (error()) return;
    switch (conversation_.stage()) {
      case Stage::tight_tunnel_choice: return reply(TightTunnelChoice{tight_no_tunnel.code});
      case Stage::vencrypt_client_version: return reply(VeNCryptVersion<Side::client>{});
      case Stage::plain_login: return reply(PlainLogin{config_.username, config_.password});
      case Stage::client_init: return reply(ClientInit{config_.shared});
      case Stage::refused: return fail(Cause::refused, "login");
      default: return;
    }
  }

  bool can_perform(Security type) const noexcept {
    const Security login = login_of(type);
    return login == Security::none || login == Security::plain || login == Security::tight ||
           (login == Security::vnc && config_.des != nullptr) ||
           (login == Security::apple && config_.apple != nullptr);
  }

  bool accepts(Security type) const noexcept {
    return can_perform(type) && List<Security, u32>{config_.security}.contains(type);
  }

  template <class Choice, class Offer>
  void choose(const Offer& offer) noexcept {
    if (offer.types.empty()) return;
    constexpr bool outermost = std::is_same_v<Choice, SecurityChoice>;
    for (const Security type : config_.security) {
      const Security code = outermost && is_vencrypt_subtype(type) ? Security::vencrypt : type;
      const bool nests = !outermost && type == Security::tight;
      if (can_perform(type) && !nests && offer.types.contains(code)) return reply(Choice{code});
    }
    no_type_in_common(offer.types);
  }

  void choose_tight_login(const List<Capability>& offered) noexcept {
    for (const Capability& login : {tight_no_login, tight_vnc_login, tight_unix_login}) {
      const bool usable = login == tight_unix_login
                              ? accepts(Security::plain)
                              : can_perform(static_cast<Security>(login.code));
      if (usable && offered.contains(login)) return reply(TightLoginChoice{login.code});
    }
    const bool has_vnc = offered.contains(tight_vnc_login);
    no_type_in_common(std::array{has_vnc ? Security::vnc : Security((*offered.begin()).code)});
  }

  /// The error names a type that lacks only its cipher, or else the first that was offered.
  void no_type_in_common(const auto& offered) noexcept {
    const auto refuse = [&](Security type, std::string_view name) {
      fail(Cause::unsupported, name, "security type", static_cast<std::int64_t>(type));
    };
    for (const Security type : offered) {
      const bool listed = List<Security, u32>{config_.security}.contains(type) ||
                          conversation_.stage() == Stage::tight_login_choice;
      if (listed && login_of(type) == Security::vnc) {
        return refuse(type, "VNC Authentication needs ClientConfig::des");
      }
      if (listed && type == Security::apple) {
        return refuse(type, "Apple Diffie-Hellman needs ClientConfig::apple");
      }
    }
    const Security first = *offered.begin();
    refuse(first, first == Security::vencrypt
                      ? "VeNCrypt needs TLS, and a type such as tls_vnc in ClientConfig::security"
                      : name_of(first));
  }

  ClientConfig config_;
  bool draws_ = false;
};

}  // namespace proto::rfb
