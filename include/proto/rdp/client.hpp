#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

#include "proto/rdp/detail/endpoint.hpp"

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
};

/// A client's side of a connection. By itself it runs the connection sequence and follows resizes.
/// It has neither NLA nor RDP's own encryption, and cannot obtain a licence.
class Client : public detail::Endpoint<Side::client> {
 public:
  explicit Client(const ClientConfig& config) noexcept : Endpoint{config.limits}, config_{config} {
    reply(ConnectionRequest{{}, true, config.offer_tls ? protocol::tls : 0});
  }

  /// The events in `bytes`, which must outlive the loop. Each lives, with its views, until the
  /// next.
  wire::Events<Client, Event> receive(Bytes bytes) noexcept {
    receiver_.feed(bytes);
    return wire::Events<Client, Event>{*this};
  }

  /// Call it when the TLS handshake that `StartTls` asked for has succeeded.
  void tls_established() noexcept {
    if (pass_tls_handshake()) connect();
  }

 private:
  friend class wire::Events<Client, Event>;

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
    } else if (m.protocol == protocol::tls && config_.offer_tls) {
      announce(StartTls{});
    } else if (m.protocol != 0) {
      fail(Cause::unsupported, m.name, name_of(conversation_.encryption()), m.protocol);
    } else if (config_.allow_unencrypted) {
      connect();
    } else {
      fail(Cause::not_negotiated, m.name, name_of(Encryption::tls));
    }
  }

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
    ours.fast_path_output = ours.surface_commands = config_.ignores_pictures;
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
    const bool tls = conversation_.encryption() == Encryption::tls;
    ConnectInitial message{.size = config_.size,
                           .keyboard_layout = config_.keyboard_layout,
                           .selected_protocol = tls ? protocol::tls : 0,
                           .channels = std::span{channels}.first(count)};
    widen("client_name", config_.client_name, message.client_name);
    reply(message);
  }

  void join(std::uint16_t channel) noexcept {
    ++joins_;
    joining_ = channel;
    reply(ChannelJoinRequest{conversation_.user(), channel});
  }

  void log_in() noexcept {
    std::array<std::array<std::uint8_t, max_text_units * 2>, 3> buffers{};
    reply(ClientInfo{.domain = widen("domain", config_.domain, buffers[0]),
                     .username = widen("username", config_.username, buffers[1]),
                     .password = widen("password", config_.password, buffers[2])});
  }

  ClientConfig config_;
  std::size_t joins_ = 0;
  std::uint16_t joining_ = 0;
  bool activated_ = false;
};

}  // namespace proto::rdp
