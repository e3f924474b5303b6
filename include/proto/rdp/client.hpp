#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

#include "proto/rdp/detail/endpoint.hpp"
#include "proto/rdp/detail/nla.hpp"

namespace proto::rdp {

/// What its views refer to must outlive the session. Text is UTF-8.
struct ClientConfig {
  Text username{};
  Text password{};
  /// The static channels to ask for, each of up to 7 letters.
  std::span<const std::string_view> channels{};
  Size size{1024, 768};  ///< A wish: `Activated` has the server's answer.
  bool offer_tls = true;
  /// Whether to go on, and send the password in clear, if the server does not choose TLS.
  bool allow_unencrypted = false;
  bool fast_path_input = true;  ///< Used if the server offers it.
  Text domain{};
  Text client_name{};  ///< Up to 15 letters.
  std::uint32_t keyboard_layout = 0x409;
  Limits limits{};
  /// For a client that wants only channels. It claims fast-path output and surface commands,
  /// without which weston and FreeRDP's servers hang up. Such pictures come as `Other`.
  bool ignores_pictures = false;
  NlaConfig nla{};  ///< It is offered beside TLS alone.
  /// Those to accept. `channels` must then have `dynamic_carrier`.
  std::span<const std::string_view> dynamic_channels{};
  bool fast_path_output = false;
  bool screen_copy = false;        ///< Whether to take `ScreenCopy`.
  bool graphics_pipeline = false;  ///< Whether to say that its channel will be accepted.
};

/// A client's side of a connection. By itself it runs the connection sequence and follows resizes.
/// It lacks RDP's own encryption, and cannot obtain a licence.
class Client : public detail::Endpoint<Side::client> {
 public:
  explicit Client(const ClientConfig& config) noexcept
      : Endpoint{config.limits, !config.dynamic_channels.empty()},
        config_{config},
        nla_{config.nla} {
    const std::uint32_t secure =
        protocol::tls | detail::bit_if(config.nla.crypto != nullptr, protocol::nla);
    reply(ConnectionRequest{{}, true, config.offer_tls ? secure : 0});
  }

  /// The events in `bytes`, which must outlive the loop. Each lives, with its views, until the
  /// next.
  wire::Events<Client, Event> receive(Bytes bytes) noexcept {
    receiver_.feed(bytes);
    return wire::Events<Client, Event>{*this};
  }

  /// Call it when the TLS handshake that `StartTls` asked for has succeeded. NLA needs the
  /// subjectPublicKey of the server's certificate.
  void tls_established(Bytes public_key = {}) noexcept {
    if (!pass_tls_handshake()) return;
    if (conversation_.stage() != Stage::nla) return connect();
    receiver_.fail(nla_.begin(public_key));
    reply(nla_.negotiate());
  }

 private:
  friend class wire::Events<Client, Event>;
  using Strings = std::array<std::array<std::uint8_t, max_text_units * 2>, 3>;

  void release_input() noexcept { receiver_.release_input(); }

  const Event* next_event() noexcept {
    if (const Event* notice = take_notice()) return notice;
    const bool was_running = running();
    const Event* event = read_event();
    if (event != nullptr) std::visit([this](const auto& message) { answer(message); }, *event);
    if (running() && !was_running) {
      activated_ = true;
      announce(Activated{conversation_.size()});
    }
    return event;
  }

  void answer(const auto& /*message*/) noexcept {}

  void answer(const ConnectionConfirm& m) noexcept {
    if (m.refused) {
      fail(Cause::refused, m.name, name_of(m.refusal), static_cast<std::int64_t>(m.refusal));
    } else if ((m.protocol == protocol::tls || m.protocol == protocol::nla) &&
               (m.protocol & conversation_.requested_protocols()) != 0) {
      announce(StartTls{});
    } else if (m.protocol != 0) {
      fail(Cause::unsupported, m.name, name_of(conversation_.encryption()), m.protocol);
    } else if (config_.allow_unencrypted) {
      connect();
    } else {
      fail(Cause::not_negotiated, m.name, name_of(Encryption::tls));
    }
  }

  void answer(const CredSsp& m) noexcept {
    if (m.error != 0) return fail(Cause::refused, m.name, "errorCode", m.error);
    Strings strings{};
    const detail::PasswordCredentials login = credentials(strings);
    if (error()) return;
    reply(nla_.answer(m, login));
    if (conversation_.stage() == Stage::connect_initial) connect();
  }

  void answer(const DynamicCapabilities& m) noexcept {
    // Version 3 adds compression.
    reply(DynamicCapabilities{m.version < 2 ? m.version : std::uint16_t{2}});
  }
  void answer(const OpenChannel& m) noexcept {
    bool is_wanted = false;
    for (const std::string_view name : config_.dynamic_channels)
      is_wanted |= name == m.channel_name.view();
    reply(ChannelOpened{m.id, is_wanted && conversation_.dynamic_number(m.id) != 0
                                  ? 0
                                  : ChannelOpened::no_listener});
  }
  void answer(const CloseChannel& m) noexcept { reply(m); }

  void answer(const ConnectResponse& m) noexcept {
    if (m.result != 0) fail(Cause::refused, m.name, "result", m.result);
    if (m.encrypts())
      fail(Cause::unsupported, m.name, name_of(Encryption::rc4), m.encryption_level);
    reply(ErectDomain{});
    reply(AttachUserRequest{});
  }

  void answer(const AttachUserConfirm& m) noexcept {
    if (m.result != 0) fail(Cause::refused, m.name, "result", m.result);
    join(m.user);
  }

  /// The user's own channel comes first, then the main one, then each that was granted.
  void answer(const ChannelJoinConfirm& m) noexcept {
    if (m.channel != joining_) return fail(Cause::out_of_order, m.name, "channel", m.channel);
    if (m.result != 0 && joins_ <= 2) return fail(Cause::refused, m.name, "result", m.result);
    if (joins_ == 1) return join(conversation_.io_channel());
    for (const auto channels = conversation_.channels(); joins_ - 2 < channels.size(); ++joins_) {
      if (const std::uint16_t id = channels[joins_ - 2].id; id != 0) return join(id);
    }
    log_in();
  }

  void answer(const Licence& m) noexcept {
    if (m.aborts()) fail(Cause::refused, m.name, "code", m.code);
    if (m.step == LicenceStep::platform_challenge)
      fail(Cause::unsupported, m.name, name_of(m.step));
    if (m.step == LicenceStep::request) reply(Licence{LicenceStep::new_licence_request});
  }

  void answer(const DemandActive& m) noexcept {
    const Size size = m.capabilities.size;
    const auto side =
        static_cast<std::uint32_t>(size.width > size.height ? size.width : size.height);
    if (side > config_.limits.screen_side) fail(Cause::over_limit, m.name, "size", side);
    Capabilities ours = m.capabilities;
    ours.resizable = true;
    ours.fast_path_input = ours.fast_path_input && config_.fast_path_input;
    ours.cursor_slots = 20;
    ours.fast_path_output = config_.fast_path_output || config_.ignores_pictures;
    ours.surface_commands = config_.ignores_pictures;
    ours.screen_copy = ours.screen_copy && config_.screen_copy;
    reply(ConfirmActive{m.share, ours});
    reply(Synchronize{server_user});
    reply(Control{Action::cooperate});
    reply(Control{Action::request});
    reply(FontList{});
  }

  void answer(const ErrorInfo& m) noexcept {
    if (activated_ || m.code == ErrorCode::none) return;
    fail(Cause::refused, m.name, name_of(m.code), static_cast<std::int64_t>(m.code));
  }
  void answer(const Disconnect& /*m*/) noexcept {
    if (!activated_) fail(Cause::refused, Disconnect::name);
  }

  /// A string of the configuration in UTF-16, leaving room for its terminator.
  Bytes widen(std::string_view field, Text text, MutableBytes buffer) noexcept {
    const auto wide = to_utf16(text, buffer.first(buffer.size() - 2));
    if (wide) return *wide;
    const bool too_long = wide.error().cause == Cause::no_room;
    fail(too_long ? Cause::over_limit : Cause::invalid_value, "ClientConfig", field);
    return {};
  }

  void connect() noexcept {
    std::array<ChannelDefinition, max_channels> channels{};
    std::size_t count = 0;
    for (const std::string_view name : config_.channels) {
      if (count == max_channels || name.size() >= channels[count].padded_name.size()) {
        return fail(Cause::over_limit, "ClientConfig", "channels");
      }
      copy_bytes(as_bytes(name), channels[count++].padded_name.data());
    }
    const Encryption encryption = conversation_.encryption();
    ConnectInitial message{
        .size = config_.size,
        .keyboard_layout = config_.keyboard_layout,
        .selected_protocol = encryption == Encryption::nla
                                 ? protocol::nla
                                 : detail::bit_if(encryption == Encryption::tls, protocol::tls),
        .channels = std::span{channels}.first(count),
        .graphics_pipeline = config_.graphics_pipeline};
    widen("client_name", config_.client_name, message.client_name);
    reply(message);
  }

  void join(std::uint16_t channel) noexcept {
    ++joins_;
    joining_ = channel;
    reply(ChannelJoinRequest{conversation_.user(), channel});
  }

  detail::PasswordCredentials credentials(Strings& strings) noexcept {
    return {widen("domain", config_.domain, strings[0]),
            widen("username", config_.username, strings[1]),
            widen("password", config_.password, strings[2])};
  }

  void log_in() noexcept {
    Strings strings{};
    const detail::PasswordCredentials login = credentials(strings);
    reply(
        ClientInfo{.domain = login.domain, .username = login.username, .password = login.password});
  }

  ClientConfig config_;
  detail::NlaClient nla_;
  std::size_t joins_ = 0;
  std::uint16_t joining_ = 0;
  bool activated_ = false;
};

}  // namespace proto::rdp
