#pragma once

#include <cstddef>
#include <cstdint>
#include <variant>

#include "proto/rfb/conversation.hpp"
#include "proto/rfb/detail/clipboard_inflater.hpp"
#include "proto/rfb/detail/input.hpp"

namespace proto::rfb::detail {

struct ReaderOptions {
  Limits limits;
  Inflater* inflater = nullptr;
  MutableBytes larger_buffer;
  bool tolerant = false;
};

/// What reading either direction takes. Each function that returns a bool says whether it has
/// put an event in `event_`; if not, it lacks input or has failed.
class MessageReader {
 public:
  MessageReader(Conversation& conversation, const ReaderOptions& options) noexcept
      : conversation_{conversation}, options_{options}, input_{options.larger_buffer} {}
  MessageReader(const MessageReader&) = delete;
  MessageReader& operator=(const MessageReader&) = delete;
  ~MessageReader() = default;

  void feed(Bytes bytes) noexcept { input_.feed(bytes); }
  bool has_input() const noexcept { return !input_.empty(); }
  void discard_input() noexcept { input_.discard(); }
  void release_input() noexcept {
    if (!input_.keep()) fail({Cause::no_room, {}, "input buffer", 0, position()});
    steady_ &= !input_.holds_bytes();
  }

  const Error& error() const noexcept { return error_; }
  /// The rule that the latest event broke, if it broke one and the reader went on.
  const Error& violation() const noexcept { return violation_; }
  std::uint64_t position() const noexcept { return input_.position(); }
  /// Where the latest event's message or rectangle began.
  std::uint64_t start() const noexcept { return start_; }

  bool fail(const Error& error) noexcept {
    if (!error_ && error.cause != Cause::need_more) error_ = error;
    steady_ = false;
    return false;
  }

 protected:
  /// A violation stays until its event has come out, which may take more input.
  template <class Advance>
  const Event* next_from(Advance advance) noexcept {
    if (delivered_) violation_ = {};
    delivered_ = !error() && advance();
    return delivered_ ? &event_ : nullptr;
  }

  template <class E>
  bool deliver(const E& event) noexcept {
    E& stored = event_.emplace<E>(event);
    if constexpr (requires { stored.payload; }) {
      if (!stored.payload.last() && !std::is_same_v<E, ClipboardData>)
        unfinished_ = &stored.payload;
    }
    return true;
  }

  template <class M>
  Result<M> read(const M& seed = {}) noexcept {
    return input_.read([&](Bytes bytes) {
      // A message that would not fit if it were cut must not pass because it came in one read.
      if constexpr (!requires { seed.payload; }) bytes = up_to(bytes, input_.capacity());
      return wire::parse<M>(bytes, options_.limits, wire::Payloads::in_pieces, seed);
    });
  }

  /// False if `broken` is an error that ends the session.
  bool permit(Error broken) noexcept {
    if (!broken) return true;
    broken.offset = start_;
    if (!options_.tolerant || broken.cause == Cause::unsupported) return fail(broken);
    violation_ = broken;
    return true;
  }

  template <class M>
  bool accept(const M& message) noexcept {
    if (!permit(conversation_.check(message, Direction::receiving))) return false;
    conversation_.apply(message);
    return deliver(message);
  }

  template <class M>
  bool take(const M& seed = {}) noexcept {
    const Result<M> message = read(seed);
    return message ? accept(*message) : fail(message.error());
  }

  /// Takes whichever of the messages belongs to the present stage of the handshake.
  template <class... Messages>
  bool take_for_stage() noexcept {
    const Stage stage = conversation_.stage();
    return ((stage == Messages::stage && take<Messages>()) || ...);
  }

  /// The next `count` bytes, still unread, or null if they have not all come.
  const std::uint8_t* peek(std::size_t count) noexcept {
    return input_.gather(count) ? input_.view().data() : nullptr;
  }

  bool unknown(std::string_view message, std::string_view field, std::int64_t value) noexcept {
    return fail({Cause::unknown_type, message, field, value, start_});
  }

  template <class... Messages>
  bool take_replit_audio() noexcept {
    const std::uint8_t* head = peek(2);
    if (head == nullptr) return false;
    const std::uint8_t subtype = head[1];
    if (((subtype != Messages::subtype) && ...)) {
      return unknown("ReplitAudio", "submessage-type", subtype);
    }
    return ((subtype == Messages::subtype && take<Messages>()) || ...);
  }

  template <Side From, class WithBody>
  bool take_qemu_audio() noexcept {
    const std::uint8_t* head = peek(4);
    if (head == nullptr) return false;
    return u16.load(head + 2) == qemu_audio_body_operation ? take<WithBody>()
                                                           : take<QemuAudioSwitch<From>>();
  }

  template <Side From>
  bool take_cut_text() noexcept {
    constexpr std::size_t header_size = 8;
    const std::uint8_t* head = peek(header_size);
    if (head == nullptr) return false;
    const std::int64_t length = s32.load(head + 4);
    if (length > options_.limits.clipboard_bytes) return skip_clipboard(header_size, length);
    if (length >= 0) return take<CutText<From>>();
    if (length > -4) return take<ClipboardAction<From>>();

    constexpr std::size_t flags_end = header_size + 4;
    if ((head = peek(flags_end)) == nullptr) return false;  // NOLINT(*-in-if-condition)
    const std::uint8_t actions = head[header_size];
    if ((actions & clipboard::caps) != 0) return take<ClipboardCaps<From>>();
    if (actions != clipboard::provide) return take<ClipboardAction<From>>();

    const ClipboardProvide<From> provide{u16.load(head + flags_end - 2)};
    if (!permit(conversation_.check(provide, Direction::receiving))) return false;
    conversation_.apply(provide);
    const std::int64_t compressed = -4 - length;
    // Text that does not compress grows a little.
    if (compressed > options_.limits.clipboard_bytes / 4 * std::int64_t{5} + 1024) {
      return skip_clipboard(flags_end, compressed);
    }
    if (options_.inflater == nullptr || provide.formats == 0) return take<ClipboardProvide<From>>();
    input_.consume(flags_end);
    unread_ = static_cast<std::size_t>(compressed);
    clipboard_.start(*options_.inflater, clipboard_stream(From), provide.formats,
                     options_.limits.clipboard_bytes);
    return continue_clipboard();
  }

  /// Whether a payload is under way. If so, `continue_payload` is the way on.
  bool in_payload() noexcept {
    if (unfinished_ != nullptr || clipboard_.active()) return true;
    return !skip(input_, unread_);
  }
  bool payload_pending() const noexcept {
    return unfinished_ != nullptr || clipboard_.active() || unread_ > 0;
  }

  bool continue_payload() noexcept {
    if (clipboard_.active()) return continue_clipboard();
    if (unfinished_ == nullptr || !input_.continue_piece(*unfinished_)) return false;
    if (unfinished_->last()) unfinished_ = nullptr;
    return true;
  }

  Conversation& conversation_;
  ReaderOptions options_;
  Input input_;
  Event event_;
  Error violation_;
  std::uint64_t start_ = 0;
  /// Whether the last event was plain input, with nothing held over and nothing at fault.
  bool steady_ = false;

 private:
  bool skip_clipboard(std::size_t header_size, std::int64_t size) noexcept {
    input_.consume(header_size);
    unread_ = static_cast<std::size_t>(size);
    return deliver(ClipboardSkipped{unread_});
  }

  bool continue_clipboard() noexcept {
    const Result<ClipboardData> data = clipboard_.next(input_, unread_);
    if (data) return deliver(*data);
    if (data.need_more()) return false;
    const Error& error = data.error();
    // The message's own length still says where it ends, and noVNC cuts large clipboards short.
    if (error.cause != Cause::over_limit)
      violation_ = {error.cause, error.message, error.field, 0, start_};
    return deliver(ClipboardSkipped{static_cast<std::uint64_t>(error.value), error.cause});
  }

  Error error_;
  bool delivered_ = false;
  Piece* unfinished_ = nullptr;  ///< Within `event_`.
  std::size_t unread_ = 0;       ///< Of a clipboard that is being inflated or skipped.
  ClipboardInflater clipboard_;
};

}  // namespace proto::rfb::detail
