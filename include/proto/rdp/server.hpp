#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "proto/rdp/detail/endpoint.hpp"

namespace proto::rdp {

/// What its views refer to must outlive the session.
struct ServerConfig {
  /// With it, a client that does not offer TLS is refused. Without it nothing is encrypted, the
  /// password included.
  bool tls = true;
  Text password{};  ///< In UTF-8. If empty, no attempt is correct. Any user name will do.
  bool check_password = true;
  /// Whether each `LoginAttempt` waits for `conclude_login`, so that guesses can be slowed.
  bool hold_logins = false;
  Size size{};  ///< The client's wish is ignored.
  bool fast_path_input = true;
  Limits limits{};
};

/// A server's side of a connection. By itself it runs the connection sequence, grants every static
/// channel, and settles on 32 bits a pixel.
class Server : public detail::Endpoint<Side::server> {
 public:
  explicit Server(const ServerConfig& config) noexcept : Endpoint{config.limits}, config_{config} {}

  /// The events in `bytes`, which must outlive the loop. Each lives, with its views, until the
  /// next.
  wire::Events<Server, Event> receive(Bytes bytes) noexcept {
    receiver_.feed(bytes);
    return wire::Events<Server, Event>{*this};
  }

  /// Call it when the TLS handshake that `StartTls` asked for has succeeded.
  void tls_established() noexcept { pass_tls_handshake(); }

  /// Gives the verdict on a held `LoginAttempt`. If the loop that gave that has ended, call
  /// `receive` next, even with no bytes, for what the client sent meanwhile.
  void conclude_login(bool accepted) noexcept {
    if (!std::exchange(verdict_due_, false)) return;
    reply(Licence{});
    accepted ? demand_active() : refuse();
  }

  /// Changes the desktop's size, now or as soon as the connection allows. `Activated` follows if
  /// the client had another. It fails for a client that has said that it cannot follow.
  Result<void> resize(Size size) noexcept {
    if (running() && size != conversation_.size() && !resizable()) {
      return Error{Cause::not_negotiated, DeactivateAll::name, "desktop-resize"};
    }
    config_.size = size;
    if (running()) reactivate_if_resized();
    return error();
  }

 private:
  friend class wire::Events<Server, Event>;

  static constexpr std::uint16_t io_channel = 1003;
  static constexpr std::uint32_t share = 0x1'0000 | server_user;

  void release_input() noexcept { receiver_.release_input(); }

  const Event* next_event() noexcept {
    if (const Event* notice = take_notice()) return notice;
    const Event* event = verdict_due_ ? nullptr : read_event();
    if (event != nullptr) std::visit([this](const auto& message) { answer(message); }, *event);
    return event;
  }

  void answer(const auto& /*message*/) noexcept {}

  void answer(const ConnectionRequest& m) noexcept {
    if (config_.tls && (m.protocols & protocol::tls) == 0) {
      reply(ConnectionConfirm{true, true, 0, Refusal::tls_required});
      return fail(Cause::refused, m.name, "requested-protocols", m.protocols);
    }
    reply(ConnectionConfirm{m.negotiates, false, config_.tls ? protocol::tls : 0});
    if (config_.tls) announce(StartTls{});
  }

  void answer(const ConnectInitial& m) noexcept {
    client_size_ = m.size;
    std::array<std::uint16_t, max_channels> ids{};
    for (std::size_t i = 0; i < ids.size(); ++i) ids[i] = channel_number(i);
    reply(ConnectResponse{.requested_protocols = conversation_.requested_protocols(),
                          .io_channel = io_channel,
                          .channels = std::span{ids}.first(m.channels.size())});
  }

  void answer(const AttachUserRequest& /*m*/) noexcept {
    reply(AttachUserConfirm{0, channel_number(conversation_.channels().size())});
  }

  void answer(const ChannelJoinRequest& m) noexcept {
    if (++joins_ > max_channels + 2) return fail(Cause::over_limit, m.name, "channel", m.channel);
    const std::uint16_t user = conversation_.user();
    const bool exists = m.channel >= io_channel && m.channel <= user;
    reply(ChannelJoinConfirm{exists ? std::uint8_t{0} : ChannelJoinConfirm::no_such_channel, user,
                             m.channel});
  }

  void answer(const ClientInfo& m) noexcept {
    const Bytes password = config_.password.bytes();
    const bool correct = !config_.check_password ||
                         (equal_in_constant_time(password, m.decode(m.password).text().bytes()) &&
                          !password.empty());
    verdict_due_ = true;
    if (config_.check_password) announce(LoginAttempt{correct});
    if (!config_.check_password || !config_.hold_logins) conclude_login(correct);
  }

  void answer(const ConfirmActive& /*m*/) noexcept {
    reply(Synchronize{conversation_.user()});
    reply(Control{Action::cooperate});
  }

  void answer(const Control& m) noexcept {
    if (m.action != Action::request || conversation_.stage() != Stage::finalisation) return;
    reply(Control{Action::granted, conversation_.user(), server_user});
  }

  void answer(const FontList& /*m*/) noexcept {
    if (conversation_.stage() != Stage::finalisation) return;
    reply(FontMap{});
    if (resizable()) reactivate_if_resized();
    if (running()) announce(Activated{conversation_.size()});
  }

  void answer(const ShutdownRequest& /*m*/) noexcept {
    if (!conversation_.disconnected()) reply(Disconnect{});
  }

  static constexpr std::uint16_t channel_number(std::size_t index) noexcept {
    return static_cast<std::uint16_t>(io_channel + 1 + index);
  }

  bool resizable() const noexcept { return conversation_.capabilities(Side::client).resizable; }

  void demand_active() noexcept {
    reply(DemandActive{share,
                       {.size = config_.size,
                        .resizable = true,
                        .fast_path_input = config_.fast_path_input,
                        .cursor_slots = 25}});
  }

  /// Clients read a reason only once licensing is over, and rdesktop shows it only once active. So
  /// the reason is given before and after an activation that tells nothing and awaits no answer.
  void refuse() noexcept {
    constexpr ErrorInfo reason{ErrorCode::insufficient_privileges};
    reply(reason);
    reply(DemandActive{share, {.size = client_size_}});
    reply(Synchronize{conversation_.user()});
    reply(Control{Action::cooperate});
    reply(Control{Action::granted, conversation_.user(), server_user});
    reply(FontMap{});
    reply(reason);
    reply(Disconnect{});
    fail(Cause::refused, ClientInfo::name, "password");
  }

  void reactivate_if_resized() noexcept {
    if (config_.size == conversation_.size()) return;
    reply(DeactivateAll{share});
    demand_active();
  }

  ServerConfig config_;
  Size client_size_;
  std::size_t joins_ = 0;
  bool verdict_due_ = false;
};

}  // namespace proto::rdp
