#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "proto/rfb/clipboard_text.hpp"
#include "proto/rfb/conversation.hpp"

namespace proto::rfb {

/// Part of a text that the peer has copied, as UTF-8 with LF line ends. A piece may be empty, or
/// end within a character, and nothing has checked that the peer's UTF-8 is valid. A text that
/// turns out to be corrupt or too long has no `last` piece.
struct TextPiece {
  Text text{};
  bool first = true;
  bool last = true;
};

/// One side's half of the clipboard: plain cut text, or Extended Clipboard where both have it.
/// However often the clipboard changes, only the newest text is sent. `Presenter` and `Viewer`
/// each have one. `Session` is `Server` or `Client`.
template <Side Self>
class ClipboardExchange {
 public:
  /// LibVNCClient, and so Guacamole and Remmina, ends the session at more than this unasked.
  static constexpr std::size_t most_unasked_bytes = Self == Side::server ? 1U << 20 : INT32_MAX;

  /// Our own clipboard has changed.
  constexpr void changed() noexcept {
    changed_ = true;
    extended_size_.reset();
  }
  /// What was to be sent no longer is.
  constexpr void forget() noexcept { changed_ = requested_ = false; }
  /// Of zlib, for a link on which bytes cost more than time does.
  constexpr void set_level(int level) noexcept { level_ = level; }
  constexpr bool has_output() const noexcept { return changed_ || requested_; }

  /// Whether `write` would give no more than a notice of `text`.
  bool only_notifies(const Conversation& conversation, Text text,
                     const Deflater* deflater) noexcept {
    return changed_ && way_to_announce(conversation, text.bytes(), deflater) == Way::notify;
  }

  /// Answers the peer. With `wants_text`, it calls `on_text(const TextPiece&)` for the peer's text.
  template <class Session, class OnText>
  void handle(Session& session, const Event& event, bool has_text, bool wants_text,
              OnText&& on_text) {
    if (const auto* plain = std::get_if<CutText<peer>>(&event)) {
      if (wants_text) convert(plain->payload, from_cut_text, on_text);
    } else if (const auto* data = std::get_if<ClipboardData>(&event)) {
      if (wants_text && data->format == clipboard::text) {
        convert(data->payload, from_clipboard_text, on_text);
      }
    } else if (const auto* message = std::get_if<ClipboardAction<peer>>(&event)) {
      const bool text = (message->formats & clipboard::text) != 0;
      if (message->action == clipboard::peek) {
        act(session, clipboard::notify, has_text);
      } else if (message->action == clipboard::request) {
        requested_ |= text;
      } else if (text && wants_text) {
        act(session, clipboard::request, true);
      }
    }
  }

  /// Writes the session's pending output and the next message about `text` into `buffer`.
  /// - `no_room` changes nothing: try again with `needed()` bytes, or call `forget`.
  /// - `over_limit` says that the text is withheld, since this viewer cannot take so much.
  /// Without a `deflater`, only plain cut text is sent.
  template <class Session>
  Result<MutableBytes> write(Session& session, Text text, Deflater* deflater,
                             MutableBytes buffer) noexcept {
    if (!has_output()) return {{}, 0};
    bool& owed = changed_ ? changed_ : requested_;
    const Result<MutableBytes> written = changed_
                                             ? announce(session, text.bytes(), deflater, buffer)
                                             : provide(session, text.bytes(), deflater, buffer);
    if (written.error().cause != Cause::no_room) owed = false;
    return written;
  }

 private:
  static constexpr Side peer = opposite(Self);
  using Conversion = void (*)(wire::Writer&, Bytes) noexcept;
  enum class Way : std::uint8_t { plain, provide, notify };

  static std::size_t size_after(Conversion conversion, Bytes text) noexcept {
    wire::Writer counter;
    conversion(counter, text);
    return counter.size();
  }

  static Error no_room(std::size_t needed) noexcept {
    return {Cause::no_room, CutText<Self>::name, {}, static_cast<std::int64_t>(needed)};
  }

  static bool peer_takes(const Conversation& conversation, std::uint8_t action) noexcept {
    return conversation.preferences().allows(Encoding::extended_clipboard) &&
           conversation.announced().contains(Encoding::extended_clipboard) &&
           (conversation.clipboard_terms(peer).actions & action) != 0;
  }

  bool fits_unasked(const Conversation& conversation, Bytes text) noexcept {
    const std::size_t most = std::min<std::size_t>(
        conversation.clipboard_terms(peer).unasked_text_bytes, most_unasked_bytes);
    if (text.size() >= most) return false;
    if (!extended_size_) extended_size_ = size_after(to_clipboard_text, text);
    return *extended_size_ <= most;
  }

  /// Text that fits goes at once: LibVNCClient takes `notify` by default, but does nothing with it.
  Way way_to_announce(const Conversation& conversation, Bytes text,
                      const Deflater* deflater) noexcept {
    if (deflater == nullptr || !peer_takes(conversation, clipboard::provide)) return Way::plain;
    if (fits_unasked(conversation, text)) return Way::provide;
    return peer_takes(conversation, clipboard::notify) ? Way::notify : Way::plain;
  }

  /// The session refuses an action that the peer has said it does not take, and then none is due.
  static void act(auto& session, std::uint8_t action, bool with_text) noexcept {
    static_cast<void>(session.send(
        ClipboardAction<Self>{action, with_text ? clipboard::text : std::uint16_t{0}}));
  }

  void convert(const Piece& piece, Conversion to_utf8, auto& on_text) {
    if (piece.first()) after_return_ = ended_ = false;
    bool first = piece.first();
    Bytes rest = piece.data;
    do {
      std::array<std::uint8_t, 2048> converted;
      Bytes part = up_to(rest, converted.size() / 2);
      rest = rest.subspan(part.size());
      const bool ends_line = after_return_ && !part.empty() && part[0] == '\n';
      if (!part.empty()) after_return_ = part.back() == '\r';
      if (ends_line) part = part.subspan(1);
      wire::Writer out{converted};
      if (!ended_) to_utf8(out, part);
      ended_ |= std::find(part.begin(), part.end(), 0) != part.end();
      on_text(
          TextPiece{Text{Bytes{converted}.first(out.size())}, first, piece.last() && rest.empty()});
      first = false;
    } while (!rest.empty());
  }

  Result<MutableBytes> announce(auto& session, Bytes text, Deflater* deflater,
                                MutableBytes buffer) noexcept {
    const Way way = way_to_announce(session.conversation(), text, deflater);
    if (way == Way::notify)
      return session.send(ClipboardAction<Self>{clipboard::notify, clipboard::text}, buffer);
    if (way == Way::provide) return provide(session, text, deflater, buffer);
    const std::size_t size = size_after(to_cut_text, text);
    if (size > most_unasked_bytes) {
      return Error{Cause::over_limit, CutText<Self>::name, "length",
                   static_cast<std::int64_t>(size)};
    }
    // The text is made where the message will have it.
    const std::size_t start = session.pending_output().size() + wire::size_of(CutText<Self>{});
    if (buffer.size() < start + size) return no_room(start + size);
    wire::Writer out{buffer.subspan(start)};
    to_cut_text(out, text);
    return session.send(CutText<Self>{Bytes{*out.result()}}, buffer);
  }

  Result<MutableBytes> provide(auto& session, Bytes text, Deflater* deflater,
                               MutableBytes buffer) noexcept {
    if (deflater == nullptr) {
      return Error{Cause::unsupported, ClipboardProvide<Self>::name, "no deflater was given"};
    }
    const std::size_t size = size_after(to_clipboard_text, text);
    const std::size_t start =
        session.pending_output().size() + wire::size_of(ClipboardProvide<Self>{});
    const std::size_t compressed_room = size + size / 4 + 1024;
    const std::size_t needed = start + compressed_room + size;
    if (buffer.size() < needed) return no_room(needed);
    wire::Writer out{buffer.last(size)};
    to_clipboard_text(out, text);
    const Result<MutableBytes> payload =
        compress_clipboard(*deflater, std::array{Bytes{buffer.last(size)}},
                           buffer.subspan(start, compressed_room), level_);
    if (!payload)
      return Error{Cause::unsupported, ClipboardProvide<Self>::name, "the codec failed"};
    return session.send(ClipboardProvide<Self>{clipboard::text, Bytes{*payload}}, buffer);
  }

  int level_ = 2;
  bool changed_ = false;
  bool requested_ = false;
  std::optional<std::size_t>
      extended_size_;  ///< Kept, since a text that waits is asked about often.
  // Of the text that is coming in.
  bool after_return_ = false;
  bool ended_ = false;
};

}  // namespace proto::rfb
