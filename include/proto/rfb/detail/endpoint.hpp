#pragma once

#include <cstddef>
#include <cstdint>

#include "proto/rfb/conversation.hpp"

namespace proto::rfb::detail {

/// What a client and a server have in common. `Reader` reads the other side.
template <Side Self, class Reader>
class Endpoint {
 public:
  /// Queues `message`, unless it is not allowed now or does not fit. A failure changes nothing.
  /// The queue holds 16 KiB in all, so a long clipboard gets `no_room`, and needs the other `send`.
  template <SentBy<Self> M>
  Result<void> send(const M& message) noexcept {
    const M prepared = prepare(message);
    if (const Error error = objection(prepared)) return error;
    return queue(prepared);
  }

  /// For a message of any size: writes the pending output and then `message` into `buffer`, for
  /// the caller to send. After `no_room`, `needed()` is the size to try again with.
  template <SentBy<Self> M>
  Result<MutableBytes> send(const M& message, MutableBytes buffer) noexcept {
    const M prepared = prepare(message);
    if (const Error error = objection(prepared)) return error;
    const Result<MutableBytes> written = outbox_.drain_into(buffer, prepared);
    if (written) conversation_.apply(prepared);
    return written;
  }

  /// Queues any message whatever the protocol says, and goes by it from then on. For testing other
  /// programs. It may be one of the handshake, the head of an update, or a rectangle.
  template <wire::Message M>
  Result<void> send_unchecked(const M& message) noexcept {
    return queue(message, wire::Rules::ignored);
  }

  /// The same for a message of any size, as with `send`.
  template <wire::Message M>
  Result<MutableBytes> send_unchecked(const M& message, MutableBytes buffer) noexcept {
    const Result<MutableBytes> written = outbox_.drain_into(buffer, message, wire::Rules::ignored);
    if (written) conversation_.apply(message);
    return written;
  }

  /// The bytes to send next. The session's own replies gather here too, in a fixed buffer: to be
  /// proof against a peer that provokes hundreds in one read, send them after every event.
  Bytes pending_output() const noexcept { return outbox_.pending(); }
  /// Says that so many of them have gone. It ends the life of the view.
  void consume_output(std::size_t count) noexcept { outbox_.consume(count); }

  const Conversation& conversation() const noexcept { return conversation_; }
  /// Whether the handshake is over.
  bool running() const noexcept { return conversation_.running(); }
  /// Once set, it stays, and no more events come. Send the pending output, and close.
  const Error& error() const noexcept { return reader_.error(); }
  /// The rule that the event being handled broke, if any. Unless the session is tolerant, only a
  /// `ClipboardSkipped` can have one.
  const Error& violation() const noexcept { return reader_.violation(); }

  /// Call it when the peer has closed. It fails if that was within a message or a refusal.
  Result<void> finish() noexcept {
    if (conversation_.stage() == Stage::failure_reason) fail(Cause::refused, "login");
    if (reader_.has_input() || !reader_.between_messages()) {
      reader_.fail({Cause::truncated, {}, {}, 0, reader_.start()});
    }
    return error();
  }

 protected:
  template <class... Options>
  explicit Endpoint(const Options&... options) noexcept : reader_{conversation_, options...} {}

  template <class M>
  Result<void> queue(const M& message, wire::Rules rules = wire::Rules::enforced) noexcept {
    const Result<void> status = outbox_.push(message, rules);
    if (status) conversation_.apply(message);
    return status;
  }

  /// Queues a message of the session's own, which cannot be done without.
  template <class M>
  void reply(const M& message) noexcept {
    if (const Result<void> status = queue(message); !status) reader_.fail(status.error());
  }

  void fail(Cause cause, std::string_view message, std::string_view field = {},
            std::int64_t value = 0) noexcept {
    reader_.fail({cause, message, field, value, reader_.start()});
  }

  /// The peer's next event, or the notice that TLS starts here.
  const Event* read_event() noexcept {
    if (conversation_.stage() != Stage::tls_handshake || error()) return reader_.next();
    if (tls_noticed_) return nullptr;
    tls_noticed_ = true;
    return notice(StartTls{conversation_.handshake().security()});
  }

  template <class E>
  const Event* notice(const E& event) noexcept {
    notice_.emplace<E>(event);
    return &notice_;
  }

  /// False if it is not the time. Bytes that came in clear must not pass for encrypted ones.
  bool pass_tls_handshake() noexcept {
    if (conversation_.stage() != Stage::tls_handshake || reader_.has_input()) {
      fail(Cause::out_of_order, StartTls::name);
    }
    if (!error()) conversation_.tls_established();
    return !error();
  }

  Conversation conversation_;
  Reader reader_;

 private:
  template <class M>
  Error objection(const M& message) const noexcept {
    return error() ? error() : conversation_.check(message, Direction::sending);
  }

  template <class M>
  M prepare(M message) const noexcept {
    if constexpr (std::is_same_v<M, PointerEvent>) {
      message.extended = conversation_.announced().contains(Encoding::extended_mouse_buttons);
    }
    return message;
  }

  wire::detail::Outbox<16 * 1024> outbox_;
  Event notice_;
  bool tls_noticed_ = false;
};

}  // namespace proto::rfb::detail
