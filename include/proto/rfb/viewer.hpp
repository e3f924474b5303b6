#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <utility>

#include "proto/detail/short_list.hpp"
#include "proto/rect_set.hpp"
#include "proto/rfb/client.hpp"
#include "proto/rfb/clipboard_exchange.hpp"
#include "proto/rfb/keys.hpp"

namespace proto::rfb {

/// What a `Viewer` sees. The calls come from within it, and may use it.
class ViewHandler {
 public:
  /// Gives a picture of that size to draw in: after the login, and after each change of size. The
  /// last one is no longer used. A picture that is too small ends the session with `no_room`.
  virtual MutablePictureView on_resize(Size size) = 0;
  /// Those pixels have been drawn. The picture is consistent again only at `on_update_end`.
  virtual void on_changed(Rect /*area*/) {}
  virtual void on_update_end() {}
  /// `Viewer::cursor` or `Viewer::pointer` has changed.
  virtual void on_cursor() {}
  virtual void on_text(const TextPiece& /*piece*/) {}
  virtual void on_bell() {}
  /// Answers `Viewer::request_resize`.
  virtual void on_resize_answer(ResizeStatus /*status*/) {}

 protected:
  ~ViewHandler() = default;
};

struct ViewerOptions {
  /// From 0 to 9, to allow JPEG. Without it, every pixel is exact.
  std::optional<int> quality{};
  /// For sending text through Extended Clipboard. Without it, only Latin-1 can be sent.
  Deflater* deflater = nullptr;
};

/// The bits of `PointerEvent::buttons`. A click of a wheel button is one step.
namespace button {
inline constexpr std::uint16_t left = 1U << 0, middle = 1U << 1, right = 1U << 2;
inline constexpr std::uint16_t wheel_up = 1U << 3, wheel_down = 1U << 4;
inline constexpr std::uint16_t wheel_left = 1U << 5, wheel_right = 1U << 6;
inline constexpr std::uint16_t back = 1U << 7, forward = 1U << 8;
}  // namespace button

/// Keeps a picture of a server's screen, on a `Client` session. It asks for updates, follows
/// resizes and the cursor, exchanges the clipboard, and types. Unless the session's config has a
/// format and encodings, it asks for the best that the config's decoders allow.
///
/// After any call, send the session's pending output.
class Viewer {
 public:
  /// Both must outlive it.
  Viewer(Client& session, ViewHandler& handler, const ViewerOptions& options = {}) noexcept
      : session_{session}, handler_{handler}, options_{options}, error_{session.config().fault()} {
    if (!error_ && options.quality && (*options.quality < 0 || *options.quality > 9)) {
      error_ = {Cause::invalid_value, "ViewerOptions", "quality", *options.quality};
    } else if (!error_ && options.quality && session.config().decoders.jpeg == nullptr) {
      error_ = {Cause::unsupported, "ViewerOptions", "a quality needs Decoders::jpeg"};
    }
  }
  Viewer(const Viewer&) = delete;
  Viewer& operator=(const Viewer&) = delete;
  ~Viewer() = default;

  /// Its own or the session's. It is set from the start if the config lacks what it would need.
  const Error& error() const noexcept { return error_ ? error_ : session_.error(); }

  /// Takes what the socket has read. It calls `on_event(const Event&)` after handling each event,
  /// for what it leaves to you, such as `StartTls`.
  template <class OnEvent>
  Result<void> receive(Bytes bytes, OnEvent&& on_event) {
    if (error_) return error_;
    for (const Event& event : session_.receive(bytes)) {
      handle(event);
      on_event(event);
      if (error_) break;
    }
    return error();
  }
  Result<void> receive(Bytes bytes) {
    return receive(bytes, [](const Event& /*event*/) {});
  }

  /// Whether every pixel has come since the login, the last resize and the last `refresh`, and no
  /// update is half drawn.
  bool complete() const noexcept { return size_ && missing_.empty() && !within_update_; }
  /// Its pixels are in `Decoders::cursor_buffer`. Without that, the server draws the cursor.
  const CursorImage& cursor() const noexcept { return cursor_; }
  /// Where the server has last said that the pointer is, or we have put it.
  Point pointer() const noexcept { return pointer_; }
  std::uint16_t buttons() const noexcept { return buttons_; }

  /// Asks for `area` again, whether or not it has changed.
  Result<void> refresh(Rect area) noexcept {
    area = intersection(area, Rect::of(session_.conversation().size()));
    const Result<void> sent = session_.send(FramebufferUpdateRequest{false, area});
    if (sent) missing_ |= area;
    return sent;
  }

  /// Presses the keys and releases them. With too much output pending, it does nothing.
  Result<void> press(const KeyCombination& keys) noexcept {
    if (session_.pending_output().size() > most_pending)
      return Error{Cause::no_room, KeyEvent::name};
    const std::span<const std::uint32_t> keysyms = keys.keysyms();
    for (std::size_t i = 0; i < 2 * keysyms.size(); ++i) {
      const bool down = i < keysyms.size();
      const KeyEvent key{down, keysyms[down ? i : 2 * keysyms.size() - 1 - i]};
      if (const Result<void> sent = session_.send(key); !sent) return sent;
    }
    return {};
  }

  /// Types as much of the UTF-8 `text` as the session has room for, and gives the rest. It stops at
  /// a character that `check_typable` would refuse, and fails if that is the first.
  Result<Text> type(Text text) noexcept {
    Bytes rest = text.bytes();
    while (!rest.empty()) {
      const Result<KeyCombination> keys = KeyCombination::for_first_character(rest);
      const Error error = keys ? press(*keys).error() : keys.error();
      if (error && rest.size() == text.size()) return error;
      if (error) break;
      rest = rest.subspan(keys.size());
    }
    return {Text{rest}, text.size() - rest.size()};
  }

  /// Puts the pointer there, with these buttons down.
  Result<void> point(Point position, std::uint16_t buttons) noexcept {
    const Result<void> sent = session_.send(PointerEvent{buttons, position});
    if (sent) {
      pointer_ = position;
      buttons_ = buttons;
    }
    return sent;
  }

  /// Asks for one screen of that size. It fails if the server has not offered resizing.
  Result<void> request_resize(Size size) noexcept {
    const std::array screens{Screen{first_screen_.id, Rect::of(size), first_screen_.flags}};
    return session_.send(SetDesktopSize{size, screens});
  }

  /// Offers UTF-8 text, which must last until the next call, since a server may ask for it later.
  void set_clipboard(Text text) noexcept {
    clipboard_text_ = text;
    clipboard_.changed();
  }
  /// Asks for what was copied before we came. It fails without Extended Clipboard.
  Result<void> request_clipboard() noexcept {
    return session_.send(ClipboardAction<Side::client>{clipboard::request, clipboard::text});
  }
  /// A text can be larger than the session's own output. While this is true, after any call, send
  /// what `write_clipboard` gives. After `no_room`, try that again with `needed()` bytes.
  bool has_clipboard_output() const noexcept {
    return session_.running() && clipboard_.has_output();
  }
  Result<MutableBytes> write_clipboard(MutableBytes buffer) noexcept {
    return clipboard_.write(session_, clipboard_text_.value_or(Text{}), options_.deflater, buffer);
  }

 private:
  /// Half of the session's output, which leaves room for its own replies.
  static constexpr std::size_t most_pending = 8 * 1024;

  void send(const auto& message) noexcept {
    const Result<void> sent = session_.send(message);
    if (!sent && !error()) error_ = sent.error();
  }

  void handle(const Event& event) {
    match(
        event, [&](const Rectangle& pixels) { on_drawn(pixels.area); },
        [&](const CopyRect& copy) { on_drawn(copy.area); },
        [&](const ServerInit& /*init*/) { begin(); },
        [&](const FramebufferUpdate& /*update*/) { within_update_ = true; },
        [&](const UpdateEnd& /*end*/) { end_update(); },
        [&](const DesktopSize& /*size*/) { follow_size(); },
        [&](const DisplayMode& /*mode*/) { follow_size(); },
        [&](const ExtendedDesktopSize& layout) {
          if (!layout.is_refusal() && !layout.screens.empty())
            first_screen_ = *layout.screens.begin();
          follow_size();
          if (layout.reason == ResizeReason::this_client) handler_.on_resize_answer(layout.status);
        },
        [&](const CursorImage& image) {
          cursor_ = image;
          handler_.on_cursor();
        },
        [&](const PointerPosition& moved) {
          pointer_ = moved.position;
          handler_.on_cursor();
        },
        [&](const Bell& /*bell*/) { handler_.on_bell(); },
        [&](const ClipboardCaps<Side::server>& /*caps*/) {
          using namespace clipboard;
          const std::array sizes{session_.config().limits.clipboard_bytes};
          send(ClipboardCaps<Side::client>{caps | request | peek | notify | provide, text, sizes});
        });
    clipboard_.handle(session_, event, clipboard_text_.has_value(), true,
                      [&](const TextPiece& piece) { handler_.on_text(piece); });
  }

  void begin() {
    const ClientConfig& config = session_.config();
    if (!config.format) send(SetPixelFormat{rgb888});
    if (config.encodings.empty()) send(SetEncodings{best_encodings(config.decoders)});
    follow_size();
    ask();
  }

  proto::detail::ShortList<Encoding, 24> best_encodings(const Decoders& decoders) const noexcept {
    using enum Encoding;
    proto::detail::ShortList<Encoding, 24> list;
    list.add(copy_rect);
    if (decoders.inflater != nullptr) {
      list.add_all(options_.quality ? std::array{tight, zrle} : std::array{zrle, tight});
      if (options_.quality) list.add(quality_level(*options_.quality));
      list.add(extended_clipboard);
    }
    list.add_all(std::array{hextile, raw, extended_desktop_size, desktop_size, desktop_name,
                            last_rect, fence, pointer_position, vmware_cursor_position,
                            extended_mouse_buttons});
    if (!decoders.cursor_buffer.empty()) {
      list.add_all(std::array{cursor_with_alpha, Encoding::cursor, x_cursor});
    }
    return list;
  }

  void follow_size() {
    const Size size = session_.conversation().size();
    if (size_ == size) return;
    size_ = size;
    const MutablePictureView picture = handler_.on_resize(size);
    if (!size.empty() &&
        (picture.data() == nullptr || !picture.bounds().contains(Rect::of(size)))) {
      error_ = {Cause::no_room, "ViewHandler", "on_resize gave too small a picture"};
    }
    session_.set_framebuffer(picture);
    missing_ = Rect::of(size);
    resized_ = true;
  }

  void on_drawn(Rect area) {
    missing_ -= area;
    drawn_ = true;
    handler_.on_changed(area);
  }

  void end_update() {
    within_update_ = false;
    ask();
    handler_.on_update_end();
  }

  /// A full request brings a layout first, so answering a mere layout with one would never end.
  void ask() noexcept {
    const Rect screen = Rect::of(session_.conversation().size());
    if (std::exchange(resized_, false)) {
      send(FramebufferUpdateRequest{false, screen});
    } else {
      // A server may have spent the full request on a part, or `missing_` may have been rounded up.
      if (drawn_ && !missing_.empty()) send(FramebufferUpdateRequest{false, missing_.bounds()});
      send(FramebufferUpdateRequest{true, screen});
    }
    drawn_ = false;
  }

  Client& session_;
  ViewHandler& handler_;
  ViewerOptions options_;
  Error error_;

  std::optional<Size> size_;
  Screen first_screen_;
  RectSet<256> missing_;
  bool within_update_ = false;
  bool resized_ = false;  ///< Since the last request.
  bool drawn_ = false;    ///< Likewise.
  CursorImage cursor_;
  Point pointer_;
  std::uint16_t buttons_ = 0;
  ClipboardExchange<Side::client> clipboard_;
  std::optional<Text> clipboard_text_;
};

}  // namespace proto::rfb
