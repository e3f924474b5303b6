#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "proto/rfb/detail/message_reader.hpp"
#include "proto/rfb/detail/rectangle_decoder.hpp"

namespace proto::rfb::detail {

/// Reads what a server sends, and draws it.
class FromServer : public MessageReader {
 public:
  FromServer(Conversation& conversation, const ReaderOptions& options,
             const Decoders& decoders) noexcept
      : MessageReader{conversation, options},
        decoders_{decoders},
        decoder_{decoders_, options_.limits},
        colour_map_{decoders.colour_map.empty() ? own_colour_map_ : decoders.colour_map} {}

  /// Null if the input has run out, if the client must speak first, or after an error.
  const Event* next() noexcept {
    return next_from([this] { return advance(); });
  }

  bool between_messages() const noexcept { return state_ == State::idle && !payload_pending(); }
  void set_framebuffer(MutablePictureView framebuffer) noexcept { framebuffer_ = framebuffer; }

 private:
  enum class State : std::uint8_t { idle, colours, update, pixels, cursor_encoding, cursor };

  bool advance() noexcept {
    if (in_payload()) return continue_payload();
    switch (state_) {
      case State::idle: return take_message();
      case State::colours: return take_colours();
      case State::update: return take_rectangle();
      case State::cursor_encoding: return take_cursor_encoding();
      default: return decode();
    }
  }

  bool take_message() noexcept {
    start_ = position();
    const std::uint8_t* head = input_.empty() ? nullptr : peek(1);
    if (head == nullptr) return false;
    if (!conversation_.running()) return take_handshake();
    switch (*head) {
      case FramebufferUpdate::type:
        if (!take<FramebufferUpdate>()) return false;
        left_ = std::get_if<FramebufferUpdate>(&event_)->rectangles;
        state_ = State::update;
        return true;
      case SetColourMapEntries::type: return take_colour_map_header();
      case Bell::type: return take<Bell>();
      case ServerCutText::type: return take_cut_text<Side::server>();
      case EndOfContinuousUpdates::type: return take<EndOfContinuousUpdates>();
      case ServerFence::type: return take<ServerFence>();
      case ServerXvp::type: return take<ServerXvp>();
      case qemu_message_type: return take_qemu_audio<Side::server, QemuAudioData>();
      case replit_audio::message_type:
        return take_replit_audio<replit_audio::EncoderStatus, replit_audio::Frame,
                                 replit_audio::ContinuousStatus>();
      default: return unknown(name_of_unread(*head), "message-type", *head);
    }
  }

  static constexpr std::string_view name_of_unread(std::uint8_t type) noexcept {
    if (type == 7) return "UltraVNC file transfer";
    if (type >= 4 && type <= 15) return "UltraVNC extension";
    if ((type >= 130 && type <= 133) || type == 252) return "Tight file transfer";
    return type == 253 ? "gii" : "server message";
  }

  bool take_handshake() noexcept {
    if (conversation_.stage() == Stage::server_init) return take_resize<ServerInit>();
    return take_for_stage<ServerVersion, SecurityDictated, SecurityTypes, TightTunnels, TightLogins,
                          VeNCryptVersion<Side::server>, VeNCryptVersionStatus, VeNCryptSubtypes,
                          VeNCryptReady, VncChallenge, AppleParameters, SecurityResult,
                          FailureReason, TightCapabilities>();
  }

  template <class M>
  bool take_resize() noexcept {
    const Result<M> message = read<M>();
    if (!message) return fail(message.error());
    if constexpr (requires { message->is_refusal(); }) {
      if (message->is_refusal()) return accept(*message);
    }
    return within(options_.limits.framebuffer_side, message->size, M::name, "framebuffer side") &&
           accept(*message);
  }

  bool within(std::uint32_t limit, Size size, std::string_view name,
              std::string_view field) noexcept {
    const std::int64_t side = size.width > size.height ? size.width : size.height;
    return side <= limit || fail({Cause::over_limit, name, field, side, start_});
  }

  bool take_colour_map_header() noexcept {
    const auto count = input_.read([&](Bytes bytes) -> Result<std::size_t> {
      wire::Parser<> parser{bytes};
      SetColourMapEntries message;
      const std::size_t colours = SetColourMapEntries::header(parser, message);
      if (!parser) return wire::detail::in_message(SetColourMapEntries::name, parser.error());
      next_colour_ = message.first;
      return {colours, parser.position()};
    });
    if (!count) return fail(count.error());
    left_ = *count;
    state_ = State::colours;
    return take_colours();
  }

  bool take_colours() noexcept {
    const std::size_t count = left_ < 256 ? left_ : 256;
    const auto colours = input_.read([&](Bytes bytes) -> Result<List<Colour>> {
      wire::Parser<> parser{bytes};
      const auto list = List<Colour>::parse(parser, count);
      if (!parser) return parser.error();
      return {list, parser.position()};
    });
    if (!colours) return fail(colours.error());
    const SetColourMapEntries message{static_cast<std::uint16_t>(next_colour_), *colours};
    if (next_colour_ + count > colour_map_.size() && framebuffer_.data() != nullptr) {
      return fail({Cause::no_room, message.name, "colour map",
                   static_cast<std::int64_t>(next_colour_ + left_), start_});
    }
    for (const Colour colour : *colours) {
      if (next_colour_ < colour_map_.size()) colour_map_[next_colour_] = colour.pixel();
      ++next_colour_;
    }
    left_ -= count;
    if (left_ == 0) state_ = State::idle;
    return accept(message);
  }

  bool end_update(bool last_rect) noexcept {
    state_ = State::idle;
    return deliver(UpdateEnd{last_rect});
  }

  bool take_rectangle() noexcept {
    start_ = position();
    if (left_ == 0) return end_update(false);
    const std::uint8_t* head = peek(RectangleHeader::wire_size);
    if (head == nullptr) return false;
    header_ = *wire::parse<RectangleHeader>({head, RectangleHeader::wire_size});
    const Encoding encoding = header_.encoding;
    if (!EncodingSet::all().contains(encoding)) return unknown_encoding(encoding);
    if (!permit_encoding(encoding)) return false;

    using enum Encoding;
    switch (encoding) {
      case last_rect: input_.consume(RectangleHeader::wire_size); return end_update(true);
      case copy_rect: return counted(take_copy());
      case open_h264: return on_screen(header_.area) && counted(take<H264Rectangle>());
      case pointer_position:
      case vmware_cursor_position: return counted(take<PointerPosition>());
      case desktop_size: return counted(take_resize<DesktopSize>());
      case extended_desktop_size: return counted(take_resize<ExtendedDesktopSize>());
      case vmware_display_mode: return counted(take_resize<DisplayMode>());
      case desktop_name: return counted(take<DesktopName>());
      case qemu_leds:
      case vmware_leds: return counted(take<LedState>());
      case replit_audio: return counted(take<ReplitAudioAnnouncement>());
      case cursor:
      case x_cursor:
      case vmware_cursor:
      case cursor_with_alpha: return start_cursor();
      default: break;
    }
    if (pixel_encodings.contains(encoding)) return start_pixels();
    if (announced_by_rectangle.contains(encoding)) return counted(take<Announcement>());
    if (OtherRectangle{header_.area, encoding}.payload_size() < 0)
      return unknown_encoding(encoding);
    return counted(take<OtherRectangle>());
  }

  bool counted(bool taken) noexcept {
    if (taken) --left_;
    return taken;
  }

  bool unknown_encoding(Encoding encoding) noexcept {
    const std::string_view name = name_of(encoding);
    return unknown(name.empty() ? Rectangle::name : name, "encoding", static_cast<int>(encoding));
  }

  bool permit_encoding(Encoding encoding) noexcept {
    return conversation_.listed(encoding, Direction::receiving) ||
           permit(
               {Cause::not_negotiated, name_of(encoding), "encoding", static_cast<int>(encoding)});
  }

  bool on_screen(Rect area) noexcept {
    const std::string_view name = name_of(header_.encoding);
    if (!Rect::of(conversation_.size()).contains(area)) {
      const bool too_wide = area.right() > conversation_.size().width;
      return fail({Cause::out_of_bounds, name, too_wide ? "right edge" : "bottom edge",
                   too_wide ? area.right() : area.bottom(), start_});
    }
    return framebuffer_.data() == nullptr || framebuffer_.bounds().contains(area) ||
           fail({Cause::no_room, name, "framebuffer", 0, start_});
  }

  bool take_copy() noexcept {
    const Result<CopyRect> copy = read<CopyRect>();
    if (!copy) return fail(copy.error());
    if (!on_screen(copy->area) || !on_screen(Rect::of(copy->area.size(), copy->source)))
      return false;
    if (framebuffer_.data() != nullptr) copy_within(framebuffer_, copy->area, copy->source);
    return accept(*copy);
  }

  bool start_pixels() noexcept {
    if (!on_screen(header_.area)) return false;
    input_.consume(RectangleHeader::wire_size);
    const bool draws = framebuffer_.data() != nullptr;
    return start_in_format(State::pixels,
                           draws ? framebuffer_.crop(header_.area) : MutablePictureView{});
  }

  bool start_cursor() noexcept {
    const Size size = header_.area.size();
    if (!within(options_.limits.cursor_side, size, name_of(header_.encoding), "cursor side")) {
      return false;
    }
    input_.consume(RectangleHeader::wire_size);
    const bool fits = !size.empty() && size.area() <= decoders_.cursor_buffer.size();
    cursor_ =
        fits ? MutablePictureView{decoders_.cursor_buffer.data(), size} : MutablePictureView{};
    if (header_.encoding != Encoding::cursor_with_alpha)
      return start_in_format(State::cursor, cursor_);
    state_ = State::cursor_encoding;
    return take_cursor_encoding();
  }

  bool take_cursor_encoding() noexcept {
    const std::uint8_t* head = peek(s32.size);
    if (head == nullptr) return false;
    const Encoding nested{s32.load(head)};
    input_.consume(s32.size);
    if (!lossless_encodings.contains(nested)) {
      return unknown(name_of(header_.encoding), "nested encoding", static_cast<int>(nested));
    }
    decoder_.start(nested, {header_.area.size(), cursor_, PixelCodec::rgba()}, 32);
    state_ = State::cursor;
    return decode();
  }

  bool start_in_format(State state, MutablePictureView target) noexcept {
    const PixelFormat& format = conversation_.format();
    if (Error fault = format.fault()) {
      fault.offset = start_;
      return fail(fault);
    }
    decoder_.start(header_.encoding, {header_.area.size(), target, PixelCodec{format, colour_map_}},
                   format.depth);
    state_ = state;
    return decode();
  }

  bool decode() noexcept {
    if (const Result<void> status = decoder_.resume(input_); !status) {
      Error error = status.error();
      error.message = name_of(header_.encoding);
      error.offset = start_;
      return fail(error);
    }
    const bool is_cursor = state_ == State::cursor;
    state_ = State::update;
    --left_;
    const Rect area = header_.area;
    if (is_cursor)
      return deliver(CursorImage{header_.encoding, area.origin(), area.size(), cursor_});
    return deliver(Rectangle{area, header_.encoding, decoder_.method(),
                             position() - start_ - RectangleHeader::wire_size});
  }

  Decoders decoders_;
  RectangleDecoder decoder_;
  std::array<Pixel, 256> own_colour_map_{};
  std::span<Pixel> colour_map_;
  MutablePictureView framebuffer_;
  MutablePictureView cursor_;
  State state_ = State::idle;
  RectangleHeader header_;
  std::size_t left_ = 0;  ///< Rectangles of an update, or colours of a map.
  std::size_t next_colour_ = 0;
};

}  // namespace proto::rfb::detail
