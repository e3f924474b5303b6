#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <type_traits>

#include "proto/replit_audio/conversation.hpp"
#include "proto/rfb/detail/format_changes.hpp"
#include "proto/rfb/event.hpp"
#include "proto/rfb/handshake.hpp"
#include "proto/rfb/preferences.hpp"

namespace proto::rfb {

/// What one side is willing to receive under Extended Clipboard. These are the defaults.
struct ClipboardTerms {
  std::uint8_t actions = clipboard::request | clipboard::notify | clipboard::provide;
  std::uint32_t unasked_text_bytes = 20U << 20;
};

/// All that the two ends have agreed on, and the rules that follow from it. Every session keeps
/// one, and shows it each message of both directions: first to `check`, then to `apply`.
class Conversation {
 public:
  constexpr const Handshake& handshake() const noexcept { return handshake_; }
  constexpr Stage stage() const noexcept { return handshake_.stage(); }
  constexpr bool running() const noexcept { return handshake_.running(); }

  constexpr Size size() const noexcept { return size_; }
  /// The format of the update being read. It can lag behind `requested_format`.
  constexpr const PixelFormat& format() const noexcept { return format_; }
  constexpr const PixelFormat& requested_format() const noexcept { return changes_.latest(); }
  /// The client's latest SetEncodings.
  constexpr const Preferences& preferences() const noexcept { return preferences_; }
  /// The extensions for which the server has shown support.
  constexpr EncodingSet announced() const noexcept { return announced_; }
  /// Update requests, less updates. One update may answer several requests.
  constexpr std::uint64_t requests() const noexcept { return requests_; }
  constexpr bool continuous() const noexcept { return continuous_; }
  constexpr const ClipboardTerms& clipboard_terms(Side side) const noexcept {
    return clipboard_terms_[index_of(side)];
  }
  constexpr const replit_audio::Conversation& replit_audio() const noexcept { return audio_; }
  /// Whether the client has asked for QEMU audio, and in what format.
  constexpr bool qemu_audio_enabled() const noexcept { return qemu_audio_enabled_; }
  constexpr const QemuAudioFormat& qemu_audio_format() const noexcept { return qemu_audio_format_; }

  template <class M>
  constexpr Error check(const M& m, Direction direction) const noexcept {
    if constexpr (requires { M::stage; }) {
      return stage() == M::stage ? rule(m, direction) : Error{Cause::out_of_order, M::name};
    } else {
      // A client may speak once it has ServerInit, though Tight's capabilities are still to come.
      const bool early = SentBy<M, Side::client> && stage() == Stage::tight_capabilities;
      if (!running() && !early) return {Cause::out_of_order, M::name};
      if constexpr (is_replit_audio<M>) {
        const Side from = SentBy<M, Side::client> ? Side::client : Side::server;
        return audio_.check(from, m, direction);
      } else if constexpr (requires { M::extension; }) {
        const bool known = M::from == Side::client ? announced_.contains(M::extension)
                                                   : listed(M::extension, direction);
        if (!known) return {Cause::not_negotiated, M::name};
      }
      return rule(m, direction);
    }
  }

  /// Whether the server may use `encoding` in an update.
  constexpr bool listed(Encoding encoding, Direction direction) const noexcept {
    return preferences_.allows(encoding) ||
           (direction == Direction::receiving && ever_listed_.contains(encoding));
  }

  template <class M>
  constexpr void apply(const M& m) noexcept {
    if constexpr (requires { M::stage; }) {
      handshake_.apply(m);
    } else if constexpr (is_replit_audio<M>) {
      audio_.apply(m);
    } else if constexpr (requires { M::extension; }) {
      if (M::from == Side::server) announced_.insert(M::extension);
    }
    note(m);
  }

  constexpr void tls_established() noexcept { handshake_.tls_established(); }

  /// The effects of a whole update that was written elsewhere.
  constexpr void apply_update(Size size, EncodingSet announced) noexcept {
    note(FramebufferUpdate{});
    size_ = size;
    announced_ = announced_ | announced;
  }

 private:
  template <class M>
  static constexpr bool is_replit_audio =
      detail::ReplitAudioFrom<M, Side::client> || detail::ReplitAudioFrom<M, Side::server>;

  template <class M>
  constexpr Error rule(const M& /*m*/, Direction /*direction*/) const noexcept {
    return {};
  }
  constexpr Error rule(const ServerVersion& m, Direction /*direction*/) const noexcept {
    if (m.version >= Version{3, 3}) return {};
    return {Cause::unsupported, m.name, "major", m.version.major};
  }
  constexpr Error rule(const PointerEvent& m, Direction direction) const noexcept {
    // Once the extension is listed, the server may take the top bit to say that a byte follows.
    constexpr Encoding extension = Encoding::extended_mouse_buttons;
    const bool ambiguous =
        m.buttons >= 0x80 && ever_listed_.contains(extension) && !announced_.contains(extension);
    if (direction == Direction::receiving || !ambiguous) return {};
    return {Cause::not_negotiated, m.name, "buttons", m.buttons};
  }
  constexpr Error rule(const SetColourMapEntries& m, Direction direction) const noexcept {
    if (direction == Direction::receiving || !requested_format().true_colour) return {};
    return {Cause::not_negotiated, m.name};
  }
  constexpr Error rule(const QemuAudioData& m, Direction /*direction*/) const noexcept {
    return qemu_audio_begun_ ? Error{} : Error{Cause::out_of_order, m.name, "no stream has begun"};
  }
  template <Side From>
  constexpr Error rule(const ClipboardAction<From>& m, Direction direction) const noexcept {
    return clipboard_rule<From>(m.name, m.action, direction);
  }
  template <Side From>
  constexpr Error rule(const ClipboardProvide<From>& m, Direction direction) const noexcept {
    return clipboard_rule<From>(m.name, clipboard::provide, direction);
  }
  template <Side From>
  constexpr Error clipboard_rule(std::string_view name, std::uint8_t action,
                                 Direction direction) const noexcept {
    const auto& terms = clipboard_terms(opposite(From));
    if (direction == Direction::receiving || (terms.actions & action) != 0) return {};
    return {Cause::not_negotiated, name, "action", action};
  }

  template <class M>
  constexpr void note(const M& /*m*/) noexcept {}
  constexpr void note(const ServerInit& m) noexcept {
    size_ = m.size;
    format_ = m.format;
    changes_.impose(m.format);
  }
  constexpr void note(const TightCapabilities& m) noexcept {
    if (m.client_messages.contains(Capability::of(150, "TGHTCUC_ENCU"))) {
      announced_.insert(Encoding::continuous_updates);
      ever_listed_.insert(Encoding::continuous_updates);
    }
  }

  constexpr void note(const SetPixelFormat& m) noexcept {
    if (!m.format.fault()) changes_.request(m.format);
  }
  constexpr void note(const SetEncodings& m) noexcept {
    preferences_ = {};
    for (const Encoding encoding : m.encodings) preferences_.add(encoding);
    ever_listed_ = ever_listed_ | preferences_.listed();
  }
  constexpr void note(const FramebufferUpdateRequest& m) noexcept {
    if (!m.incremental || !continuous_) ++requests_;
  }
  constexpr void note(const FramebufferUpdate& /*m*/) noexcept {
    if (requests_ > 0) --requests_;
    format_ = changes_.in_force();
  }

  constexpr void note(const EnableContinuousUpdates& m) noexcept {
    continuous_ = m.enable;
    if (!m.enable) changes_.stop_asked();
  }
  constexpr void note(const EndOfContinuousUpdates& /*m*/) noexcept { changes_.stop_answered(); }
  constexpr void note(const ClientFence& m) noexcept {
    if (m.is_request()) changes_.fence_asked((m.flags & fence::sync_next) != 0);
  }
  constexpr void note(const ServerFence& m) noexcept {
    if (!m.is_request()) changes_.fence_answered();
  }

  template <Side From>
  constexpr void note(const ClipboardCaps<From>& m) noexcept {
    const bool text = (m.formats & clipboard::text) != 0 && !m.sizes.empty();
    clipboard_terms_[index_of(From)] = {m.actions, text ? *m.sizes.begin() : 0};
  }
  constexpr void note(const QemuAudioEnable& m) noexcept { qemu_audio_enabled_ = m.on; }
  constexpr void note(const QemuAudioState& m) noexcept { qemu_audio_begun_ = m.on; }
  constexpr void note(const QemuAudioFormat& m) noexcept { qemu_audio_format_ = m; }

  constexpr void note(const DesktopSize& m) noexcept { size_ = m.size; }
  constexpr void note(const ExtendedDesktopSize& m) noexcept {
    announced_.insert(m.encoding);
    if (!m.is_refusal()) size_ = m.size;
  }
  constexpr void note(const DisplayMode& m) noexcept {
    size_ = m.size;
    format_ = m.format;
    changes_.impose(m.format);
  }
  constexpr void note(const Announcement& m) noexcept { announced_.insert(m.encoding); }
  constexpr void note(const ReplitAudioAnnouncement& m) noexcept {
    announced_.insert(m.encoding);
    audio_.apply(m.audio);
  }

  Handshake handshake_;
  Size size_;
  PixelFormat format_;
  detail::FormatChanges changes_;
  Preferences preferences_;
  EncodingSet ever_listed_;
  EncodingSet announced_;
  std::uint64_t requests_ = 0;
  bool continuous_ = false;
  std::array<ClipboardTerms, 2> clipboard_terms_{};
  replit_audio::Conversation audio_;
  QemuAudioFormat qemu_audio_format_;
  bool qemu_audio_enabled_ = false;
  bool qemu_audio_begun_ = false;
};

}  // namespace proto::rfb
