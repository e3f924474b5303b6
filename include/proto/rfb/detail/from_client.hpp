#pragma once

#include "proto/rfb/detail/message_reader.hpp"

namespace proto::rfb::detail {

/// Reads what a client sends.
class FromClient : public MessageReader {
 public:
  using MessageReader::MessageReader;

  /// Null if the input has run out, if the server must speak first, or after an error.
  const Event* next() noexcept {
    const Event* event = next_from([this] { return advance(); });
    steady_ =
        event != nullptr && !violation_ && !input_.holds_bytes() &&
        (std::holds_alternative<PointerEvent>(*event) || std::holds_alternative<KeyEvent>(*event) ||
         std::holds_alternative<FramebufferUpdateRequest>(*event));
    return event;
  }

  /// A short cut for one pointer event, key or request after another, which is nearly all that
  /// clients send. Null if it is for `next` to say.
  [[gnu::flatten]] const Event* next_input() noexcept {
    const Bytes bytes = input_.fresh();
    if (!steady_ || bytes.size() < longest_input) return nullptr;
    if (bytes[0] == PointerEvent::type) return take_input(bytes, pointer_seed());
    if (bytes[0] == FramebufferUpdateRequest::type) {
      return take_input(bytes, FramebufferUpdateRequest{});
    }
    return bytes[0] == KeyEvent::type ? take_input(bytes, KeyEvent{}) : nullptr;
  }

  bool between_messages() const noexcept { return !payload_pending(); }

 private:
  static constexpr std::size_t longest_input = 10;

  PointerEvent pointer_seed() const noexcept {
    return {.extended = conversation_.announced().contains(Encoding::extended_mouse_buttons)};
  }

  /// With a size that is known, the compiler drops the layout's checks for the end of the input.
  template <class M>
  const Event* take_input(Bytes bytes, M message) noexcept {
    wire::Parser<> parser{bytes.first(longest_input)};
    M::layout(parser, message);
    if (!parser || conversation_.check(message, Direction::receiving)) return nullptr;
    conversation_.apply(message);
    start_ = position();
    input_.consume_fresh(parser.position());
    event_.emplace<M>(message);
    return &event_;
  }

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
      case PointerEvent::type: return take(pointer_seed());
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
