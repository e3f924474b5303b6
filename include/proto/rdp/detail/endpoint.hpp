#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>

#include "proto/rdp/detail/receiver.hpp"

namespace proto::rdp::detail {

/// What a client and a server have in common.
template <Side Self>
class Endpoint {
 public:
  Endpoint(const Endpoint&) = delete;
  Endpoint& operator=(const Endpoint&) = delete;

  /// Queues `message`, unless it is not allowed now or does not fit. A failure changes nothing.
  template <SentBy<Self> M>
  Result<void> send(const M& message) noexcept {
    if (const Error error = objection(message)) return error;
    return queue(message);
  }

  /// For a message of any size: writes the pending output and then `message` into `buffer`, for
  /// the caller to send. After `no_room`, `needed()` is the size to try again with.
  template <SentBy<Self> M>
  Result<MutableBytes> send(const M& message, MutableBytes buffer) noexcept {
    if (const Error error = objection(message)) return error;
    const auto written = outbox_.drain_into(buffer, Packet<M>{conversation_, Self, message});
    if (written) conversation_.apply(Self, message);
    return written;
  }

  /// Queues any message whatever the protocol says, and takes no note of it. For testing other
  /// programs.
  template <class M>
  Result<void> send_unchecked(const M& message) noexcept {
    return outbox_.push(Packet<M>{conversation_, Self, message}, wire::Rules::ignored);
  }

  /// The bytes to send next. The session's own replies gather here too, in a fixed buffer.
  Bytes pending_output() const noexcept { return outbox_.pending(); }
  /// Says that so many of them have gone. It ends the life of the view.
  void consume_output(std::size_t count) noexcept { outbox_.consume(count); }

  const Conversation& conversation() const noexcept { return conversation_; }
  /// Whether pictures and input may be sent: from `Activated` until a resize begins.
  bool running() const noexcept { return conversation_.running(); }
  /// Once set, it stays, and no more events come. Send the pending output, and close.
  const Error& error() const noexcept { return receiver_.error(); }

  /// Call it when the peer has closed. It fails if that was within a message.
  Result<void> finish() noexcept {
    receiver_.finish();
    return error();
  }

 protected:
  Endpoint(const Limits& limits, bool routes) noexcept : receiver_{conversation_, limits, routes} {}
  ~Endpoint() = default;

  template <class M>
  Result<void> queue(const M& message) noexcept {
    const Result<void> status = outbox_.push(Packet<M>{conversation_, Self, message});
    if (status) conversation_.apply(Self, message);
    return status;
  }

  /// Queues a message of the session's own, which cannot be done without.
  template <class M>
  void reply(const M& message) noexcept {
    if (!error()) receiver_.fail(queue(message).error());
  }

  template <class M>
  void reply(const Result<M>& message) noexcept {
    message ? reply(*message) : receiver_.fail(message.error());
  }

  void fail(Cause cause, std::string_view message, std::string_view field = {},
            std::int64_t value = 0) noexcept {
    receiver_.fail({cause, message, field, value});
  }

  /// Makes `event` the next one.
  void announce(const Event& event) noexcept {
    notice_ = event;
    notice_due_ = true;
  }

  const Event* take_notice() noexcept {
    return std::exchange(notice_due_, false) ? &notice_ : nullptr;
  }

  /// The peer's next event, unless TLS has to start first.
  const Event* read_event() noexcept {
    return conversation_.stage() == Stage::tls_handshake ? nullptr : receiver_.next();
  }

  /// False if it is not the time. Bytes that came in clear must not pass for encrypted ones.
  bool pass_tls_handshake() noexcept {
    if (conversation_.stage() != Stage::tls_handshake || receiver_.has_input()) {
      fail(Cause::out_of_order, StartTls::name);
    }
    if (!error()) conversation_.tls_established();
    return !error();
  }

  Conversation conversation_;
  Receiver<opposite(Self)> receiver_;

 private:
  template <class M>
  Error objection(const M& message) const noexcept {
    if (error()) return error();
    const bool any_time = OneOf<M, ChannelMessage, Disconnect, ErrorInfo>;
    if (conversation_.disconnected() || (!any_time && !running())) {
      return {Cause::out_of_order, M::name};
    }
    if (const Error error = conversation_.template check<M>()) return error;
    if constexpr (OneOf<M, ChannelMessage>) {
      if (conversation_.channel(message.channel) == nullptr &&
          conversation_.dynamic_channel(message.channel) == nullptr) {
        return {Cause::not_negotiated, M::name, "channel", message.channel};
      }
    } else if constexpr (OneOf<M, CursorImage>) {
      if (message.slot >= conversation_.capabilities(Side::client).cursor_slots) {
        return {Cause::not_negotiated, M::name, "slot", message.slot};
      }
    } else if constexpr (OneOf<M, ScreenCopy>) {
      const Rect screen = Rect::of(conversation_.size());
      if (!conversation_.capabilities(Side::client).screen_copy)
        return {Cause::not_negotiated, M::name};
      if (!screen.contains(message.area) ||
          !screen.contains(Rect::of(message.area.size(), message.source))) {
        return {Cause::out_of_bounds, M::name};
      }
    } else if constexpr (OneOf<M, BitmapUpdate>) {
      for (const Bitmap& bitmap : message.bitmaps) {
        if (!Rect::of(conversation_.size()).contains(bitmap.bounds.rect())) {
          return {Cause::out_of_bounds, M::name};
        }
      }
    }
    return {};
  }

  wire::detail::Outbox<16 * 1024 + 512> outbox_;  // The largest MCS packet fits.
  Event notice_;
  bool notice_due_ = false;
};

}  // namespace proto::rdp::detail
