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
  }

  /// Asks for the whole screen or, if `incremental`, for what has changed of it.
  Result<void> request_update(bool incremental = true) noexcept {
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
        no_type_in_common(dictated->name, dictated->type);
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
    }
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
           (login == Security::vnc && config_.des != nullptr);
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
    no_type_in_common(offer.name, *offer.types.begin());
  }

  void choose_tight_login(const List<Capability>& offered) noexcept {
    for (const Capability& login : {tight_no_login, tight_vnc_login, tight_unix_login}) {
      const bool usable = login == tight_unix_login
                              ? accepts(Security::plain)
                              : can_perform(static_cast<Security>(login.code));
      if (usable && offered.contains(login)) return reply(TightLoginChoice{login.code});
    }
    no_type_in_common(TightLogins::name, static_cast<Security>((*offered.begin()).code));
  }

  void no_type_in_common(std::string_view message, Security first_offered) noexcept {
    fail(Cause::unsupported, message, "security type", static_cast<std::int64_t>(first_offered));
  }

  ClientConfig config_;
};

}  // namespace proto::rfb
