#pragma once

#include <cstdint>
#include <string_view>
#include <variant>

#include "proto/rdp/channel.hpp"
#include "proto/rdp/messages/activation.hpp"
#include "proto/rdp/messages/conference.hpp"
#include "proto/rdp/messages/connection.hpp"
#include "proto/rdp/messages/credssp.hpp"
#include "proto/rdp/messages/dynamic.hpp"
#include "proto/rdp/messages/input.hpp"
#include "proto/rdp/messages/login.hpp"
#include "proto/rdp/messages/screen.hpp"
#include "proto/wire/session.hpp"

namespace proto::rdp {

/// Something that is framed well but not read here, such as drawing orders or compressed data.
struct Other {
  static constexpr std::string_view name = "Other";
  Layer layer{};
  std::uint16_t type = 0;  ///< Within its layer; for a channel, its number.
  Bytes body{};

  constexpr void describe(auto& io) const {
    io.show("layer", layer);
    io.show("type", type);
    io.show("length", body.size());
  }
};

/// Send the pending output in clear, run a TLS handshake, and then call `tls_established`.
struct StartTls {
  static constexpr std::string_view name = "StartTls";
  constexpr void describe(auto& /*io*/) const {}
};

using proto::LoginAttempt;

/// Pictures and input may flow. It comes again after each resize, when the screen is blank.
struct Activated {
  static constexpr std::string_view name = "Activated";
  Size size{};

  constexpr void describe(auto& io) const {
    io.show("width", size.width);
    io.show("height", size.height);
  }
};

enum class Encryption : std::uint8_t { none, tls, nla, rc4 };

constexpr std::string_view name_of(Encryption encryption) noexcept {
  switch (encryption) {
    case Encryption::none: return "none";
    case Encryption::tls: return "TLS";
    case Encryption::nla: return "NLA";
    case Encryption::rc4: return "standard RDP security";
  }
  return {};
}

/// An observer's last event: the rest is encrypted.
struct Unreadable {
  static constexpr std::string_view name = "Unreadable";
  Encryption encryption{};

  constexpr void describe(auto& io) const { io.show("encryption", encryption); }
};

/// A message that was received, a part of one, or a notice. Take it apart with `proto::match` or
/// `std::get_if`.
using Event = std::variant<
    // Connecting
    ConnectionRequest, ConnectionConfirm, ConnectInitial, ConnectResponse, ErectDomain,
    AttachUserRequest, AttachUserConfirm, ChannelJoinRequest, ChannelJoinConfirm, ClientInfo,
    Licence, DemandActive, ConfirmActive, Synchronize, Control, FontList, FontMap,
    // From the client
    KeyEvent, UnicodeEvent, PointerEvent, ExtendedPointerEvent, LockKeys, RefreshRect,
    SuppressOutput, ShutdownRequest,
    // From the server
    Bitmap, CursorImage, SystemCursor, DeactivateAll, ErrorInfo,
    // From either
    ChannelData, Disconnect, Other,
    // Notices
    StartTls, LoginAttempt, Activated, Unreadable,
    // NLA, dynamic channels and drawing orders
    CredSsp, DynamicCapabilities, OpenChannel, ChannelOpened, CloseChannel, ScreenCopy>;

namespace detail {
using proto::detail::OneOf;
}  // namespace detail

/// A message that the user of a session on that side may send.
template <class M, Side From>
concept SentBy =
    detail::OneOf<M, ChannelMessage, Disconnect> ||
    (From == Side::client && (M::layer == Layer::input ||
                              detail::OneOf<M, RefreshRect, SuppressOutput, ShutdownRequest>)) ||
    (From == Side::server &&
     detail::OneOf<M, BitmapUpdate, ScreenCopy, CursorImage, SystemCursor, ErrorInfo>);

}  // namespace proto::rdp
