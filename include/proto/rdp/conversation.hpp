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
};

struct Channel {
  ChannelDefinition definition{};
  std::uint16_t id = 0;  ///< 0 until the server grants it.
  bool joined = false;
};

/// What the two sides have agreed, and what may come next. Each role keeps one.
class Conversation {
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
  /// 0 unless a channel of that name, in lower case, has been joined.
  std::uint16_t channel_id(std::string_view name) const noexcept {
    for (const Channel& one : channels()) {
      if (one.joined && one.definition.name().view() == name) return one.id;
    }
    return 0;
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
      stage_ = m.protocol == protocol::tls ? Stage::tls_handshake : Stage::opaque;
    }
  }
  constexpr void tls_established() noexcept { stage_ = Stage::connect_initial; }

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

 private:
  constexpr bool within(Stage first, Stage last) const noexcept {
    return stage_ >= first && stage_ <= last;
  }

  template <class M>
  constexpr bool in_order() const noexcept {
    using detail::OneOf;
    if (OneOf<M, ConnectionRequest>) return stage_ == Stage::request;
    if (OneOf<M, ConnectionConfirm>) return stage_ == Stage::confirm;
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
    if (OneOf<M, Disconnect>) return stage_ > Stage::tls_handshake;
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
};

}  // namespace proto::rdp
