#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <variant>

#include "proto/rfb/detail/endpoint.hpp"
#include "proto/rfb/detail/from_client.hpp"
#include "proto/rfb/update.hpp"

namespace proto::rfb {

/// What its views and pointers refer to must outlive the session.
struct ServerConfig {
  Version version{3, 8};
  /// The types to offer, best first; with none, every client is refused. VeNCrypt's sub-types are
  /// listed like any other. `tight` asks for the password unless `none` is listed too.
  std::span<const Security> security{};
  Text username{};  ///< For Plain. If empty, any will do.
  Text password{};  ///< If empty, no attempt is correct.
  /// VNC Authentication needs both: without either, the session ends with an error that names it.
  DesCipher* des = nullptr;
  Challenge challenge{};  ///< Random, and new for each connection.
  /// Whether each `LoginAttempt` waits for `conclude_login`, so that guesses can be slowed.
  bool hold_logins = false;
  Size size{};
  PixelFormat format{};
  Text desktop_name{};
  /// The extensions to announce to a client that lists them. The session announces Fence,
  /// ContinuousUpdates, xvp and Extended Clipboard; `owed_announcements` has those that take a
  /// rectangle. Any other has no effect here: ExtendedDesktopSize is announced by sending one in
  /// answer to a full request, as `Presenter` does.
  EncodingSet extensions{};
  Inflater* inflater = nullptr;  ///< For Extended Clipboard.
  /// Whether to go on past messages that were never negotiated: see `violation`.
  bool tolerant = false;
  Limits limits{};
  /// Replaces the built-in 16 KiB, for limits that have been raised.
  MutableBytes input_buffer{};
  /// For testing viewers: the session says nothing in the handshake, and hands credentials over
  /// as they came. Send each message with `send_unchecked`, and then call `receive`, even with no
  /// bytes, for what the client sent early.
  bool scripted = false;
  /// A second password, if not empty: see `LoginAttempt::view_only`.
  Text view_password{};

  /// What it lacks for something that it offers, if anything. A session finds that out only when a
  /// client asks for it, so call this at the start.
  constexpr Error fault() const noexcept {
    constexpr std::string_view name = "ServerConfig";
    const bool is_open = List<Security, u32>{security}.contains(Security::none);
    for (const Security type : security) {
      const Security login = type != Security::tight ? login_of(type)
                             : is_open               ? Security::none
                                                     : Security::vnc;
      if (login == Security::none) continue;
      if (login != Security::vnc && login != Security::plain) {
        return {Cause::unsupported, name_of(type), "security type",
                static_cast<std::int64_t>(type)};
      }
      if (password.empty()) return {Cause::invalid_value, name, "password"};
      if (login == Security::vnc && des == nullptr) return {Cause::unsupported, name, "des"};
      if (login == Security::vnc && challenge == Challenge{}) {
        return {Cause::invalid_value, name, "challenge"};
      }
    }
    if (extensions.contains(Encoding::extended_clipboard) && inflater == nullptr) {
      return {Cause::unsupported, name, "Extended Clipboard needs an inflater"};
    }
    return format.fault();
  }
};

/// A server's side of a connection. By itself it runs the handshake, answers fences, confirms the
/// end of continuous updates, and announces the extensions that have a message for that.
class Server : public detail::Endpoint<Side::server, detail::FromClient> {
 public:
  explicit Server(const ServerConfig& config) noexcept
      : Endpoint{detail::ReaderOptions{config.limits, config.inflater, config.input_buffer,
                                       config.tolerant}},
        config_{config},
        colour_map_owed_{!config.format.true_colour} {
    if (!config.scripted) reply(ServerVersion{config.version});
  }

  /// The events in `bytes`, which must outlive the loop. Each lives, with its views, until the
  /// next.
  wire::Events<Server, Event> receive(Bytes bytes) noexcept {
    reader_.feed(bytes);
    return wire::Events<Server, Event>{*this};
  }

  /// The size for ServerInit to state, if that is still to come. Later, resize through an update.
  void set_initial_size(Size size) noexcept { config_.size = size; }

  /// Call it when the TLS handshake that `StartTls` asked for has succeeded.
  void tls_established() noexcept {
    if (pass_tls_handshake() && !config_.scripted) speak();
  }

  /// Gives the verdict on a held `LoginAttempt`. If the loop that gave that has ended, call
  /// `receive` next, even with no bytes, for what the client sent meanwhile.
  void conclude_login(bool accepted, Text reason = "Authentication failed") noexcept {
    if (!verdict_due_ || error()) return;
    verdict_due_ = false;
    accepted ? reply(SecurityResult{}) : refuse(SecurityResult{1}, reason);
  }

  /// The extensions that are still to be announced by a rectangle, in the next update.
  EncodingSet owed_announcements() const noexcept {
    return wanted_extensions() & (announced_by_rectangle | EncodingSet{Encoding::replit_audio});
  }

  /// What an `UpdateWriter` needs to know of this client, as a value.
  UpdateSettings update_settings() const noexcept {
    return {conversation_.size(), conversation_.requested_format(), conversation_.preferences(),
            started_streams_, colour_map_owed_};
  }

  /// Records that `update.bytes` are the next to be sent. It fails, and they must not be, if no
  /// update was asked for, output is pending, or the client has changed its settings since.
  Result<void> commit(const Update& update) noexcept {
    const auto out_of_order = [](std::string_view why) {
      return Error{Cause::out_of_order, FramebufferUpdate::name, why};
    };
    if (error()) return error();
    if (!running() || (conversation_.requests() == 0 && !conversation_.continuous())) {
      return out_of_order("no request");
    }
    if (!pending_output().empty()) return out_of_order("output is pending");
    if (update.settings != update_settings()) return out_of_order("the settings have changed");
    constexpr EncodingSet announcing =
        announced_by_rectangle | EncodingSet{Encoding::extended_desktop_size};
    conversation_.apply_update(update.size, update.used & announcing);
    if (update.used.contains(Encoding::replit_audio)) {
      conversation_.apply(ReplitAudioAnnouncement{update.audio});
    }
    started_streams_ =
        started_streams_ | (update.used & EncodingSet{Encoding::zrle, Encoding::zlib});
    colour_map_owed_ = false;
    return {};
  }

 private:
  friend class wire::Events<Server, Event>;

  [[gnu::always_inline]] const Event* next_event() noexcept {
    const Event* input = reader_.next_input();
    return input != nullptr ? input : next_of_any_kind();
  }
  [[gnu::noinline]] const Event* next_of_any_kind() noexcept {
    const bool was_running = running();
    const Event* event = read_event();
    if (event == nullptr) return nullptr;
    if (!was_running) return config_.scripted ? event : continue_handshake(event);
    respond(*event);
    return event;
  }
  void release_input() noexcept { reader_.release_input(); }

  /// Credentials come out as a `LoginAttempt`, so that they reach no log by accident.
  const Event* continue_handshake(const Event* event) noexcept {
    if (const auto* greeting = std::get_if<ClientVersion>(event)) {
      const Version version = greeting->version;
      if (version.major != 3 || version.published() > config_.version.published()) {
        fail(Cause::unsupported, greeting->name, version.major != 3 ? "major" : "minor",
             version.major != 3 ? version.major : version.minor);
      }
    }
    if (!std::holds_alternative<VncResponse>(*event) &&
        !std::holds_alternative<PlainLogin>(*event)) {
      speak();
      return event;
    }
    const bool full = proves(*event, config_.password);
    const bool view_only = proves(*event, config_.view_password) && !full;
    const LoginAttempt attempt{full || view_only, view_only};
    verdict_due_ = true;
    if (!config_.hold_logins) conclude_login(attempt.correct);
    return notice(attempt);
  }

  bool proves(const Event& login, Text password) const noexcept {
    if (password.empty()) return false;
    if (const auto* plain = std::get_if<PlainLogin>(&login)) {
      const bool name = config_.username.empty() ||
                        equal_in_constant_time(config_.username.bytes(), plain->username.bytes());
      return equal_in_constant_time(password.bytes(), plain->password.bytes()) && name;
    }
    const auto expected = answer_challenge(*config_.des, password, config_.challenge);
    return expected &&
           equal_in_constant_time(*expected, std::get_if<VncResponse>(&login)->response);
  }

  /// Sends until it is the client's turn.
  void speak() noexcept {
    const Handshake& handshake = conversation_.handshake();
    while (!error() && !verdict_due_) {
      switch (handshake.stage()) {
        case Stage::security_dictated: dictate(); break;
        case Stage::security_types: offer<SecurityTypes>(); break;
        case Stage::tight_tunnels: reply(TightTunnels{}); break;
        case Stage::tight_logins:
          reply(TightLogins{std::span{&tight_vnc_login, offers(Security::none) ? 0U : 1U}});
          break;
        case Stage::vencrypt_server_version: reply(VeNCryptVersion<Side::server>{}); break;
        case Stage::vencrypt_version_status:
          reply(VeNCryptVersionStatus{!handshake.choice_was_offered()});
          break;
        case Stage::vencrypt_subtypes: offer<VeNCryptSubtypes>(); break;
        case Stage::vencrypt_ready: reply(VeNCryptReady{}); break;
        case Stage::vnc_challenge: challenge(); break;
        case Stage::security_result:
          handshake.choice_was_offered() && login_of(handshake.security()) == Security::none
              ? reply(SecurityResult{})
              : refuse(SecurityResult{1}, "That security type was not offered");
          break;
        case Stage::server_init:
          reply(ServerInit{config_.size, config_.format, config_.desktop_name});
          break;
        case Stage::tight_capabilities: reply(TightCapabilities{}); break;
        case Stage::refused: return fail(Cause::refused, "login");
        default: return;
      }
    }
  }

  bool offers(Security type) const noexcept {
    return List<Security, u32>{config_.security}.contains(type);
  }

  void challenge() noexcept {
    if (config_.des == nullptr) return fail(Cause::unsupported, "ServerConfig", "des");
    // A challenge that was never set is the same each time, so a recorded answer would log in.
    if (config_.challenge == Challenge{}) {
      return fail(Cause::invalid_value, "ServerConfig", "challenge");
    }
    reply(VncChallenge{config_.challenge});
  }

  void dictate() noexcept {
    for (const Security type : config_.security) {
      if (type == Security::none || type == Security::vnc) return reply(SecurityDictated{type});
    }
    refuse(SecurityDictated{}, "This server's security types need RFB 3.7 or later");
  }

  template <class Offer>
  void offer() noexcept {
    constexpr bool outermost = std::is_same_v<Offer, SecurityTypes>;
    std::array<Security, 16> types{};
    std::size_t count = 0;
    for (const Security type : config_.security) {
      const bool subtype = type == Security::plain || uses_tls(type);
      const bool basic = type == Security::none || type == Security::vnc ||
                         type == Security::tight || uses_rsa_aes(type);
      const Security code = outermost && subtype ? Security::vencrypt : type;
      const bool repeated = List<Security, u32>{std::span{types}.first(count)}.contains(code);
      if ((subtype || (outermost && basic)) && !repeated) types[count++] = code;
    }
    const Offer message{std::span{types}.first(count)};
    count > 0 ? reply(message) : refuse(message, "This server accepts no connections");
  }

  template <class M>
  void refuse(const M& refusal, Text reason) noexcept {
    reply(refusal);
    if (conversation_.stage() == Stage::failure_reason) reply(FailureReason{reason});
    fail(Cause::refused, "login");
  }

  EncodingSet wanted_extensions() const noexcept {
    return (config_.extensions & conversation_.preferences().listed()) - conversation_.announced();
  }

  void respond(const Event& event) noexcept {
    // The reply to a SyncNext fence goes out between the effects of the message before and after.
    if (deferred_)
      reply(ServerFence{deferred_->flags, Bytes{deferred_->data}.first(deferred_->size)});
    deferred_.reset();

    if (const auto* fence = std::get_if<ClientFence>(&event)) {
      if (fence->is_request()) answer(*fence);
    } else if (std::holds_alternative<SetEncodings>(event)) {
      announce();
    } else if (const auto* change = std::get_if<SetPixelFormat>(&event)) {
      colour_map_owed_ = !change->format.true_colour;
    } else if (const auto* flow = std::get_if<EnableContinuousUpdates>(&event)) {
      if (!flow->enable) reply(EndOfContinuousUpdates{});
    }
  }

  void answer(const ClientFence& request) noexcept {
    const auto flags =
        request.flags & (fence::block_before | fence::block_after | fence::sync_next);
    if ((flags & fence::sync_next) == 0) return reply(ServerFence{flags, request.data});
    deferred_ = DeferredFence{flags, request.data.size()};
    copy_bytes(request.data, deferred_->data.data());
  }

  void announce() noexcept {
    const EncodingSet wanted = wanted_extensions();
    if (wanted.contains(Encoding::fence)) reply(ServerFence{fence::request});
    if (wanted.contains(Encoding::continuous_updates)) reply(EndOfContinuousUpdates{});
    if (wanted.contains(Encoding::xvp)) reply(ServerXvp{.code = XvpCode::init});
    if (config_.extensions.contains(Encoding::extended_clipboard) &&
        conversation_.preferences().allows(Encoding::extended_clipboard)) {
      using namespace clipboard;
      // A size of 0 has the client say that its clipboard changed, rather than send it.
      constexpr std::array<std::uint32_t, 1> sizes{0};
      reply(ClipboardCaps<Side::server>{caps | request | peek | notify | provide, text, sizes});
    }
  }

  struct DeferredFence {
    std::uint32_t flags;
    std::size_t size;
    std::array<std::uint8_t, fence::max_data> data{};
  };

  ServerConfig config_;
  bool verdict_due_ = false;
  bool colour_map_owed_;
  EncodingSet started_streams_;
  std::optional<DeferredFence> deferred_;
};

}  // namespace proto::rfb
