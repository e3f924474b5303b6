#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

#include "proto/rdp/detail/endpoint.hpp"
#include "proto/rdp/detail/nla.hpp"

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
  /// It is chosen for a client that offers it, if there is a password to check.
  NlaConfig nla{};
  /// Each is asked for once the client is active, if that has joined their carrier.
  std::span<const std::string_view> dynamic_channels{};
  bool fast_path_output = false;   ///< Used if the client takes it.
  bool screen_copy = false;        ///< Whether to offer it.
  bool graphics_pipeline = false;  ///< Whether to say that its channel will be asked for.
  /// A second password, if not empty: see `LoginAttempt::view_only`.
  Text view_password{};
};

/// A server's side of a connection. By itself it runs the connection sequence, grants every static
/// channel, and settles on 32 bits a pixel.
class Server : public detail::Endpoint<Side::server> {
 public:
  explicit Server(const ServerConfig& config) noexcept
      : Endpoint{config.limits, !config.dynamic_channels.empty()},
        config_{config},
        nla_{config.nla} {}

  /// The events in `bytes`, which must outlive the loop. Each lives, with its views, until the
  /// next.
  wire::Events<Server, Event> receive(Bytes bytes) noexcept {
    receiver_.feed(bytes);
    return wire::Events<Server, Event>{*this};
  }

  /// Call it when the TLS handshake that `StartTls` asked for has succeeded. NLA needs the
  /// subjectPublicKey of our certificate.
  void tls_established(Bytes public_key = {}) noexcept {
    if (pass_tls_handshake() && conversation_.stage() == Stage::nla)
      receiver_.fail(nla_.begin(public_key));
  }

  /// Gives the verdict on a held `LoginAttempt`. If the loop that gave that has ended, call
  /// `receive` next, even with no bytes, for what the client sent meanwhile.
  void conclude_login(bool accepted) noexcept {
    if (!std::exchange(verdict_due_, false)) return;
    if (conversation_.stage() == Stage::nla) {
      reply(accepted ? nla_.acceptance() : nla_.refusal());
      if (!accepted) fail(Cause::refused, CredSsp::name, "password");
      return;
    }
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
    const bool nla = config_.tls && config_.check_password && config_.nla.crypto != nullptr &&
                     (m.protocols & protocol::nla) != 0;
    if (config_.tls && !nla && (m.protocols & protocol::tls) == 0) {
      reply(ConnectionConfirm{true, true, 0, Refusal::tls_required});
      return fail(Cause::refused, m.name, "requested-protocols", m.protocols);
    }
    reply(ConnectionConfirm{m.negotiates,
                            false,
                            nla           ? protocol::nla
                            : config_.tls ? protocol::tls
                                          : 0,
                            {},
                            config_.graphics_pipeline});
    if (config_.tls) announce(StartTls{});
  }

  void answer(const CredSsp& m) noexcept {
    using enum detail::NlaServer::Step;
    if (m.error != 0) return fail(Cause::refused, m.name, "errorCode", m.error);
    if (m.credentials.empty() == (nla_.step() == credentials))
      return fail(Cause::out_of_order, m.name, "authInfo");
    if (nla_.step() == negotiate) return reply(nla_.challenge(m));
    if (nla_.step() == credentials) return receiver_.fail(nla_.take_credentials(m));
    judge([&](Text utf8) {
      std::array<std::uint8_t, 2 * max_text_units> buffer{};
      const auto password = to_utf16(utf8, buffer);
      const Result<bool> correct = nla_.judge(m, password ? Bytes{*password} : Bytes{});
      if (!correct) receiver_.fail(correct.error());
      return correct && *correct && password.size() > 0;
    });
  }

  /// The password that is right must be tried last, since NLA's keys come from it.
  void judge(const auto& proves) noexcept {
    const bool full = proves(config_.password);
    const bool view_only = !full && !config_.view_password.empty() && proves(config_.view_password);
    if (error()) return;
    const bool correct = full || view_only;
    verdict_due_ = true;
    announce(LoginAttempt{correct, view_only});
    if (!config_.hold_logins) conclude_login(correct);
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
    if (!config_.check_password || conversation_.encryption() == Encryption::nla) {
      reply(Licence{});
      return demand_active();
    }
    judge([&](Text password) {
      return equal_in_constant_time(password.bytes(), m.decode(m.password).text().bytes()) &&
             !password.empty();
    });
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
    if (!running()) return;
    announce(Activated{conversation_.size()});
    if (!config_.dynamic_channels.empty() && conversation_.channel_id(dynamic_carrier) != 0 &&
        !conversation_.has_dynamic_channels(Side::server)) {
      reply(DynamicCapabilities{});
    }
  }

  void answer(const DynamicCapabilities& m) noexcept {
    if (!conversation_.has_dynamic_channels(Side::server) ||
        std::exchange(has_opened_channels_, true)) {
      return fail(Cause::out_of_order, m.name);
    }
    std::uint32_t id = 0;
    for (const std::string_view name : config_.dynamic_channels)
      reply(OpenChannel{++id, Text{name}});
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
                        .cursor_slots = 25,
                        .fast_path_output = config_.fast_path_output,
                        .screen_copy = config_.screen_copy}});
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
  detail::NlaServer nla_;
  Size client_size_;
  std::size_t joins_ = 0;
  bool verdict_due_ = false;
  bool has_opened_channels_ = false;
};

}  // namespace proto::rdp
