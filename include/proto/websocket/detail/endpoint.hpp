#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "proto/http/head_writer.hpp"
#include "proto/websocket/detail/receiver.hpp"
#include "proto/websocket/handshake.hpp"

namespace proto::websocket::detail {

/// What a server and a client share: everything after the handshake. Pings and Closes are
/// answered, and a bad frame gets its Close, through the pending output.
template <Side Role>
class Endpoint {
 public:
  /// The most that can be pending, and so the largest head that a session writes.
  static constexpr std::size_t output_capacity = 4096;

  constexpr Stage stage() const noexcept { return stage_; }
  /// The peer's fault that ended the session, if any.
  constexpr const Error& error() const noexcept { return receiver_.error(); }

  /// The bytes to send next, until the next call that changes the session.
  constexpr Bytes pending_output() const noexcept { return outbox_.pending(); }
  void consume_output(std::size_t count) noexcept {
    outbox_.consume(count);
    pay_pong();
  }

  /// Call it when the peer has closed. It fails if that was within a message.
  constexpr Result<void> finish() noexcept {
    if (stage_ != Stage::closed) receiver_.finish();
    stage_ = Stage::closed;
    return error();
  }

  /// These queue a control frame, unless the session is not open or the output is full.
  Result<void> send(const Ping& ping) noexcept { return queue_control(ping); }
  Result<void> send(const Pong& pong) noexcept { return queue_control(pong); }
  /// Nothing can be sent after it.
  Result<void> send(const Close& close) noexcept {
    const Result<void> status = queue_control(close);
    if (status) stage_ = Stage::closing;
    return status;
  }

  /// Moves the pending output into `buffer` and adds one frame, or changes nothing.
  Result<MutableBytes> send(const Outgoing& message, MutableBytes buffer) noexcept {
    return write_frame(buffer, message, message.payload);
  }

  /// Like `send`, but leaves out the payload, for the caller to send next without a copy.
  Result<MutableBytes> send_header(const Outgoing& message, MutableBytes buffer) noexcept
    requires(Role == Side::server)
  {
    return write_frame(buffer, message, {});
  }

 protected:
  constexpr Endpoint(Crypto& crypto, const Config& config) noexcept
      : crypto_{&crypto}, receiver_{config.limits, config.input_buffer} {}

  /// Queues the head that `fill` writes to an `http::HeadWriter`.
  template <class Fill>
  Result<void> queue_head(Fill fill) noexcept {
    std::array<std::uint8_t, output_capacity - largest_control_frame> buffer{};
    http::HeadWriter writer{buffer};
    fill(writer);
    const auto head = writer.finish();
    return head ? outbox_.push(Verbatim{*head}) : head.error();
  }

  void open() noexcept {
    stage_ = Stage::open;
    receiver_.start_frames();
  }

  const Event* next_frame_event() noexcept {
    if (stage_ == Stage::closed) return nullptr;
    const Event* event = receiver_.next();
    if (event == nullptr) {
      close_on_error();
    } else if (const auto* ping = std::get_if<Ping>(event)) {
      copy_bytes(ping->data, owed_pong_.data());
      owed_pong_size_ = ping->data.size();
      pay_pong();
    } else if (const auto* close = std::get_if<Close>(event)) {
      static_cast<void>(send(Close{close->code}));
      stage_ = Stage::closed;
    }
    return event;
  }

  void release_frame_input() noexcept {
    if (stage_ == Stage::closed) receiver_.discard_input();
    receiver_.release_input();
    close_on_error();
  }

  Crypto* crypto_;
  detail::Receiver<opposite(Role)> receiver_;
  Stage stage_ = Stage::handshake;

 private:
  static constexpr std::size_t largest_control_frame = 6 + max_control_payload;

  struct Verbatim {
    Bytes bytes;

    static constexpr std::string_view name = FrameHeader::name;
    static constexpr void layout(auto& io, auto& m) { io.rest("bytes", m.bytes); }
  };

  void close_on_error() noexcept {
    if (!error()) return;
    static_cast<void>(send(Close{close_code_for(error()), error().field}));
    stage_ = Stage::closed;
  }

  /// While the output is full, only the latest ping is owed its answer (RFC 6455, 5.5.3).
  void pay_pong() noexcept {
    if (owed_pong_size_ && send(Pong{Bytes{owed_pong_}.first(*owed_pong_size_)})) {
      owed_pong_size_.reset();
    }
  }

  Result<FrameHeader> make_header(Opcode opcode, std::size_t length, bool fin) noexcept {
    if (stage_ != Stage::open) return Error{Cause::out_of_order, FrameHeader::name, "not open"};
    FrameHeader header{.fin = fin, .opcode = opcode, .masked = Role == Side::client};
    header.length = length;
    if (header.masked && !crypto_->random(header.mask)) {
      return Error{Cause::unsupported, FrameHeader::name, "randomness"};
    }
    return {header, 0};
  }

  template <class Control>
  Result<void> queue_control(const Control& message) noexcept {
    std::array<std::uint8_t, max_control_payload> payload_buffer{};
    const auto payload = wire::serialise(message, payload_buffer);
    if (payload.error().cause == Cause::no_room) {
      return Error{Cause::invalid_value, Control::name, "length", payload.error().value};
    }
    if (!payload) return payload.error();
    const auto header = make_header(Control::opcode, payload.size(), true);
    if (!header) return header.error();
    // There is always room for a Close.
    const std::size_t needed = pending_output().size() + 2 * largest_control_frame;
    if (Control::opcode != Opcode::close && needed > output_capacity) {
      return Error{Cause::no_room, Control::name, "pending output",
                   static_cast<std::int64_t>(needed)};
    }
    std::array<std::uint8_t, largest_control_frame> frame{};
    return outbox_.push(Verbatim{*serialise_frame_unchecked(*header, *payload, frame)});
  }

  Result<MutableBytes> write_frame(MutableBytes buffer, const Outgoing& message,
                                   Bytes included) noexcept {
    if (message.type != Opcode::text && message.type != Opcode::binary) {
      return Error{Cause::invalid_value, Data::name, "type"};
    }
    if (unfinished_ && unfinished_ != message.type) {
      return Error{Cause::out_of_order, Data::name, "type"};
    }
    Utf8Validator text = text_;
    if (message.type == Opcode::text && (text.accept(message.payload) < message.payload.size() ||
                                         (message.fin && !text.complete()))) {
      return Error{Cause::invalid_value, Data::name, utf8_field};
    }
    const auto header = make_header(unfinished_ ? Opcode::continuation : message.type,
                                    message.payload.size(), message.fin);
    if (!header) return header.error();

    wire::Writer out{buffer};
    out.write(pending_output());
    detail::put_frame(out, *header, included);
    if (!out.overflowed()) {
      text_ = text;
      unfinished_ = message.fin ? std::nullopt : std::optional{message.type};
      consume_output(pending_output().size());
    }
    return out.result();
  }

  wire::detail::Outbox<output_capacity> outbox_;
  std::array<std::uint8_t, max_control_payload> owed_pong_{};
  std::optional<std::size_t> owed_pong_size_;
  std::optional<Opcode> unfinished_;
  Utf8Validator text_;
};

}  // namespace proto::websocket::detail
