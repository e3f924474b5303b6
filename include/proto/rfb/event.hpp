#pragma once

#include <string_view>
#include <variant>

#include "proto/replit_audio/messages.hpp"
#include "proto/rfb/messages/client.hpp"
#include "proto/rfb/messages/clipboard.hpp"
#include "proto/rfb/messages/control.hpp"
#include "proto/rfb/messages/handshake.hpp"
#include "proto/rfb/messages/qemu.hpp"
#include "proto/rfb/messages/rectangles.hpp"
#include "proto/rfb/messages/security_types.hpp"
#include "proto/rfb/messages/server.hpp"

namespace proto::rfb {

/// Send the pending output in clear, run a TLS handshake, and then call `tls_established`. For a
/// type that `uses_rsa_aes`, its own channel takes the place of TLS.
struct StartTls {
  static constexpr std::string_view name = "StartTls";
  Security security{};

  constexpr void describe(auto& io) const { io.show("security", security); }
};

using proto::LoginAttempt;

/// An observer's last event: the rest is encrypted, or uses a security type that it cannot follow.
struct Unreadable {
  static constexpr std::string_view name = "Unreadable";
  Security security{};
  bool encrypted = false;

  constexpr void describe(auto& io) const {
    io.show("security", security);
    io.show("encrypted", encrypted);
  }
};

/// A message that was received, a part of an update, or a notice. Take it apart with
/// `proto::match` or `std::get_if`. One that has a `payload` is repeated for each piece of it.
using Event = std::variant<
    // The handshake
    ServerVersion, ClientVersion, SecurityDictated, SecurityTypes, SecurityChoice, TightTunnels,
    TightTunnelChoice, TightLogins, TightLoginChoice, VeNCryptVersion<Side::server>,
    VeNCryptVersion<Side::client>, VeNCryptVersionStatus, VeNCryptSubtypes, VeNCryptChoice,
    VeNCryptReady, VncChallenge, VncResponse, PlainLogin, AppleParameters, AppleResponse,
    SecurityResult, FailureReason, ClientInit, ServerInit, TightCapabilities,
    // From the client
    SetPixelFormat, SetEncodings, FramebufferUpdateRequest, KeyEvent, PointerEvent, ClientCutText,
    EnableContinuousUpdates, ClientFence, ClientXvp, SetDesktopSize, QemuKeyEvent, QemuAudioEnable,
    QemuAudioFormat, ClipboardCaps<Side::client>, ClipboardAction<Side::client>,
    ClipboardProvide<Side::client>, replit_audio::StartEncoder, replit_audio::FrameRequest,
    replit_audio::StartContinuous,
    // From the server
    FramebufferUpdate, SetColourMapEntries, Bell, ServerCutText, EndOfContinuousUpdates,
    ServerFence, ServerXvp, QemuAudioState, QemuAudioData, ClipboardCaps<Side::server>,
    ClipboardAction<Side::server>, ClipboardProvide<Side::server>, replit_audio::EncoderStatus,
    replit_audio::Frame, replit_audio::ContinuousStatus,
    // Within an update
    Rectangle, CopyRect, H264Rectangle, CursorImage, PointerPosition, DesktopSize,
    ExtendedDesktopSize, DisplayMode, DesktopName, LedState, Announcement, ReplitAudioAnnouncement,
    OtherRectangle, UpdateEnd,
    // Notices
    ClipboardData, ClipboardSkipped, StartTls, LoginAttempt, Unreadable>;

namespace detail {
using proto::detail::OneOf;

template <class M, Side From>
concept ReplitAudioFrom =
    (From == Side::client && OneOf<M, replit_audio::StartEncoder, replit_audio::FrameRequest,
                                   replit_audio::StartContinuous>) ||
    (From == Side::server &&
     OneOf<M, replit_audio::EncoderStatus, replit_audio::Frame, replit_audio::ContinuousStatus>);
}  // namespace detail

/// A message that the user of a session on that side may send.
template <class M, Side From>
concept SentBy = (M::from == From) || detail::ReplitAudioFrom<M, From>;

}  // namespace proto::rfb
