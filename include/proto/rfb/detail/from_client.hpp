#pragma once

#include "proto/rfb/detail/message_reader.hpp"

namespace proto::rfb::detail {

/// Reads what a client sends.
class FromClient : public MessageReader {
 public:
  using MessageReader::MessageReader;

  /// Null if the input has run out, if the server must speak first, or after an error.
  const Event* next() noexcept {
    return next_from([this] { return advance(); });
  }

  bool between_messages() const noexcept { return !payload_pending(); }

 private:
  bool advance() noexcept {
    if (in_payload()) return continue_payload();
    start_ = position();
    const std::uint8_t* head = input_.empty() ? nullptr : peek(1);
    if (head == nullptr) return false;
    if (!conversation_.running()) return take_handshake();
    switch (*head) {
      case SetPixelFormat::type: return take<SetPixelFormat>();
      case SetEncodings::type: return take<SetEncodings>();
      case FramebufferUpdateRequest::type: return take<FramebufferUpdateRequest>();
      case KeyEvent::type: return take<KeyEvent>();
      case PointerEvent::type:
        return take(PointerEvent{
            .extended = conversation_.announced().contains(Encoding::extended_mouse_buttons)});
      case ClientCutText::type: return take_cut_text<Side::client>();
      case EnableContinuousUpdates::type: return take<EnableContinuousUpdates>();
      case ClientFence::type: return take<ClientFence>();
      case ClientXvp::type: return take<ClientXvp>();
      case SetDesktopSize::type: return take<SetDesktopSize>();
      case qemu_message_type: return take_qemu();
      case replit_audio::message_type:
        return take_replit_audio<replit_audio::StartEncoder, replit_audio::FrameRequest,
                                 replit_audio::StartContinuous>();
      default: return unknown(name_of_unread(*head), "message-type", *head);
    }
  }

  bool take_handshake() noexcept {
    if (conversation_.stage() == Stage::apple_response) {
      return take(AppleResponse{.key_size = conversation_.handshake().apple_key_size()});
    }
    return take_for_stage<ClientVersion, SecurityChoice, TightTunnelChoice, TightLoginChoice,
                          VeNCryptVersion<Side::client>, VeNCryptChoice, VncResponse, PlainLogin,
                          ClientInit>();
  }

  bool take_qemu() noexcept {
    const std::uint8_t* head = peek(2);
    if (head == nullptr) return false;
    if (head[1] == QemuKeyEvent::subtype) return take<QemuKeyEvent>();
    if (head[1] == qemu_audio_subtype) return take_qemu_audio<Side::client, QemuAudioFormat>();
    return unknown("QEMU", "submessage-type", head[1]);
  }

  static constexpr std::string_view name_of_unread(std::uint8_t type) noexcept {
    if (type == 7) return "UltraVNC file transfer";
    if (type >= 8 && type <= 15) return "UltraVNC extension";
    if ((type >= 130 && type <= 137) || type == 252) return "Tight file transfer";
    return type == 253 ? "gii" : "client message";
  }
};

}  // namespace proto::rfb::detail
