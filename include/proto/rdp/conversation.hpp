#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

#include "proto/rdp/event.hpp"

namespace proto::rdp {

struct Limits {
  std::uint32_t packet_bytes = 0xFFFF;  ///< Of a TPKT or fast-path packet, which can be no longer.
  std::uint32_t screen_side = 16384;    ///< Of the desktop that a server announces.
  std::uint32_t nla_bytes = 8192;       ///< Of a message of CredSSP.
};

/// What the connection waits for.
enum class Stage : std::uint8_t {
  request,
  confirm,
  tls_handshake,
  connect_initial,
  connect_response,
  attachment,
  client_info,  ///< Channels are joined first.
  licensing,
  demand_active,
  confirm_active,
  finalisation,
  running,
  opaque,  ///< Encrypted in a way that is not implemented.
  refused,
  nla,  ///< Between `tls_handshake` and `connect_initial`.
};

struct Channel {
  ChannelDefinition definition{};
  std::uint16_t id = 0;  ///< 0 until the server grants it.
  bool joined = false;
};

struct DynamicChannel {
  enum class State : std::uint8_t { free, asked_for, open };

  State state = State::free;
  std::uint32_t id = 0;  ///< On the wire.
  std::array<std::uint8_t, max_dynamic_name> letters{};
  std::size_t size = 0;

  constexpr Text name() const noexcept { return Text{Bytes{letters}.first(size)}; }
};

/// What the two sides have agreed, and what may come next. Each role keeps one.
class Conversation {
  using State = DynamicChannel::State;

 public:
  constexpr Stage stage() const noexcept { return stage_; }
  constexpr bool running() const noexcept { return stage_ == Stage::running; }
  /// Whether licensing is over, so that channels may be used. It stays true during a resize.
  constexpr bool logged_in() const noexcept { return within(Stage::demand_active, Stage::running); }
  /// Whether either side has sent `Disconnect`.
  constexpr bool disconnected() const noexcept { return disconnected_; }

  constexpr Encryption encryption() const noexcept { return encryption_; }
  constexpr std::uint32_t requested_protocols() const noexcept { return requested_protocols_; }
  constexpr std::uint16_t user() const noexcept { return user_; }
  constexpr std::uint16_t io_channel() const noexcept { return io_channel_; }
  constexpr std::uint32_t share() const noexcept { return share_; }
  constexpr const Capabilities& capabilities(Side of) const noexcept {
    return of == Side::client ? client_ : server_;
  }
  constexpr Size size() const noexcept { return server_.size; }

  /// Those that the client asked for, in its order, with names in lower case.
  constexpr std::span<const Channel> channels() const noexcept {
    return std::span{channels_}.first(channel_count_);
  }
  /// Null unless it has been joined.
  constexpr const Channel* channel(std::uint16_t id) const noexcept {
    for (const Channel& one : channels()) {
      if (one.joined && one.id == id) return &one;
    }
    return nullptr;
  }
  /// 0 unless a static channel of that name, in lower case, has been joined, or a dynamic one is
  /// open. The numbers of dynamic ones count from 1, and are not their ids on the wire.
  std::uint16_t channel_id(std::string_view name) const noexcept {
    for (const Channel& one : channels()) {
      if (one.joined && one.definition.name().view() == name) return one.id;
    }
    return find_dynamic([&](const DynamicChannel& one) {
      return one.state == State::open && one.name().view() == name;
    });
  }

  /// Null unless it is open.
  constexpr const DynamicChannel* dynamic_channel(std::uint16_t number) const noexcept {
    const bool exists =
        number >= 1 && number <= dynamic_.size() && dynamic_[number - 1].state == State::open;
    return exists ? &dynamic_[number - 1] : nullptr;
  }
  /// Of the channel with that id on the wire, if it is open or has been asked for. Otherwise 0.
  constexpr std::uint16_t dynamic_number(std::uint32_t id) const noexcept {
    return find_dynamic(
        [&](const DynamicChannel& one) { return one.state != State::free && one.id == id; });
  }
  /// Whether the client has yet to say which of the server's dynamic channels it takes.
  constexpr bool opening_channels() const noexcept {
    return (has_dynamic_[1] && !has_dynamic_[0]) || find_dynamic([](const DynamicChannel& one) {
                                                      return one.state == State::asked_for;
                                                    }) != 0;
  }
  /// Whether that side has sent `DynamicCapabilities`.
  constexpr bool has_dynamic_channels(Side side) const noexcept {
    return has_dynamic_[index_of(side)];
  }

  /// The rule of order that `M` would break now, if any.
  template <class M>
  constexpr Error check() const noexcept {
    return in_order<M>() ? Error{} : Error{Cause::out_of_order, M::name};
  }

  // Each takes note of a message that was sent or received.

  constexpr void apply(Side /*from*/, const auto& /*message*/) noexcept {}

  constexpr void apply(Side /*from*/, const ConnectionRequest& m) noexcept {
    requested_protocols_ = m.protocols;
    stage_ = Stage::confirm;
  }
  constexpr void apply(Side /*from*/, const ConnectionConfirm& m) noexcept {
    if (m.refused || m.protocol == 0) {
      stage_ = m.refused ? Stage::refused : Stage::connect_initial;
    } else {
      encryption_ = m.protocol == protocol::tls ? Encryption::tls : Encryption::nla;
      const bool is_known = m.protocol == protocol::tls || m.protocol == protocol::nla;
      stage_ = is_known ? Stage::tls_handshake : Stage::opaque;
    }
  }
  constexpr void tls_established() noexcept {
    stage_ = encryption_ == Encryption::nla ? Stage::nla : Stage::connect_initial;
  }
  constexpr void apply(Side from, const CredSsp& m) noexcept {
    if (m.error != 0) stage_ = Stage::refused;
    if (m.error == 0 && from == Side::client && !m.credentials.empty())
      stage_ = Stage::connect_initial;
  }

  constexpr void apply(Side /*from*/, const ConnectInitial& m) noexcept {
    for (ChannelDefinition definition : m.channels) {
      for (std::uint8_t& letter : definition.padded_name) {
        if (letter >= 'A' && letter <= 'Z') letter |= 0x20;
      }
      channels_[channel_count_++] = {definition};
    }
    stage_ = Stage::connect_response;
  }
  constexpr void apply(Side /*from*/, const ConnectResponse& m) noexcept {
    io_channel_ = m.io_channel;
    std::size_t index = 0;
    for (const std::uint16_t id : m.channels) channels_[index++].id = id;
    if (m.encrypts()) encryption_ = Encryption::rc4;
    stage_ = m.result != 0 ? Stage::refused : m.encrypts() ? Stage::opaque : Stage::attachment;
  }
  constexpr void apply(Side /*from*/, const AttachUserConfirm& m) noexcept {
    user_ = m.user;
    stage_ = m.result == 0 ? Stage::client_info : Stage::refused;
  }
  constexpr void apply(Side /*from*/, const ChannelJoinConfirm& m) noexcept {
    for (Channel& one : channels_) {
      if (m.result == 0 && one.id != 0 && one.id == m.channel) one.joined = true;
    }
  }
  constexpr void apply(Side /*from*/, const ClientInfo& /*m*/) noexcept {
    stage_ = Stage::licensing;
  }
  constexpr void apply(Side from, const Licence& m) noexcept {
    if (m.aborts()) stage_ = Stage::refused;
    if (from == Side::server && m.concludes()) stage_ = Stage::demand_active;
  }
  constexpr void apply(Side /*from*/, const DemandActive& m) noexcept {
    share_ = m.share;
    server_ = m.capabilities;
    stage_ = Stage::confirm_active;
  }
  constexpr void apply(Side /*from*/, const ConfirmActive& m) noexcept {
    client_ = m.capabilities;
    stage_ = Stage::finalisation;
  }
  constexpr void apply(Side /*from*/, const FontMap& /*m*/) noexcept {
    if (stage_ == Stage::finalisation) stage_ = Stage::running;
  }
  constexpr void apply(Side /*from*/, const DeactivateAll& /*m*/) noexcept {
    stage_ = Stage::demand_active;
  }
  constexpr void apply(Side /*from*/, const Disconnect& /*m*/) noexcept { disconnected_ = true; }

  constexpr void apply(Side from, const DynamicCapabilities& /*m*/) noexcept {
    has_dynamic_[index_of(from)] = true;
  }
  constexpr void apply(Side from, const OpenChannel& m) noexcept {
    apply(from, CloseChannel{m.id});
    const std::uint16_t number =
        find_dynamic([](const DynamicChannel& one) { return one.state == State::free; });
    if (number == 0 || m.channel_name.size() > max_dynamic_name) return;
    dynamic_[number - 1] = {State::asked_for, m.id, {}, m.channel_name.size()};
    copy_bytes(m.channel_name.bytes(), dynamic_[number - 1].letters.data());
  }
  constexpr void apply(Side /*from*/, const ChannelOpened& m) noexcept {
    set_dynamic(m.id, m.accepted() ? State::open : State::free);
  }
  constexpr void apply(Side /*from*/, const CloseChannel& m) noexcept {
    set_dynamic(m.id, State::free);
  }

 private:
  constexpr std::uint16_t find_dynamic(auto is_it) const noexcept {
    for (std::size_t i = 0; i < dynamic_.size(); ++i) {
      if (is_it(dynamic_[i])) return static_cast<std::uint16_t>(i + 1);
    }
    return 0;
  }
  constexpr void set_dynamic(std::uint32_t id, State state) noexcept {
    if (const std::uint16_t number = dynamic_number(id)) dynamic_[number - 1].state = state;
  }

  constexpr bool within(Stage first, Stage last) const noexcept {
    return stage_ >= first && stage_ <= last;
  }

  template <class M>
  constexpr bool in_order() const noexcept {
    using detail::OneOf;
    if (OneOf<M, ConnectionRequest>) return stage_ == Stage::request;
    if (OneOf<M, ConnectionConfirm>) return stage_ == Stage::confirm;
    if (OneOf<M, CredSsp>) return stage_ == Stage::nla;
    if (OneOf<M, ConnectInitial>) return stage_ == Stage::connect_initial;
    if (OneOf<M, ConnectResponse>) return stage_ == Stage::connect_response;
    if (OneOf<M, ErectDomain, AttachUserRequest, AttachUserConfirm>) {
      return stage_ == Stage::attachment;
    }
    if (OneOf<M, ChannelJoinRequest, ChannelJoinConfirm, ClientInfo>) {
      return stage_ == Stage::client_info;
    }
    if (OneOf<M, Licence>) return stage_ == Stage::licensing;
    if (OneOf<M, ConfirmActive>) return stage_ == Stage::confirm_active;
    if (OneOf<M, Disconnect>) return stage_ > Stage::tls_handshake && stage_ != Stage::nla;
    if (OneOf<M, Other>) return within(Stage::attachment, Stage::running);
    // The rest may cross a DeactivateAll on its way.
    return logged_in();
  }

  Stage stage_ = Stage::request;
  Encryption encryption_ = Encryption::none;
  bool disconnected_ = false;
  std::uint32_t requested_protocols_ = 0;
  std::uint16_t user_ = 0;
  std::uint16_t io_channel_ = 0;
  std::uint32_t share_ = 0;
  Capabilities client_;
  Capabilities server_;
  std::array<Channel, max_channels> channels_{};
  std::size_t channel_count_ = 0;
  std::array<DynamicChannel, max_dynamic_channels> dynamic_{};
  std::array<bool, 2> has_dynamic_{};
};

}  // namespace proto::rdp
