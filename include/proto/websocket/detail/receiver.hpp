#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <type_traits>

#include "proto/websocket/event.hpp"
#include "proto/wire/session.hpp"

namespace proto::websocket::detail {

/// Turns one side's bytes into events: its HTTP head and, once `start_frames` is called, frames.
template <Side Sender>
class Receiver {
 public:
  using Head = std::conditional_t<Sender == Side::client, http::Request, http::Response>;

  constexpr Receiver(const Limits& limits, MutableBytes input_buffer) noexcept
      : inbox_{input_buffer},
        head_parser_{limits.head_bytes},
        message_limit_{Sender == Side::client ? limits.client_message_bytes
                                              : limits.server_message_bytes} {}

  constexpr const Error& error() const noexcept { return error_; }
  constexpr void fail(Error error) noexcept {
    if (!error_) error_ = error;
  }

  /// Where the latest head or frame starts in the stream.
  constexpr std::uint64_t start() const noexcept { return frame_start_; }

  constexpr void start_frames() noexcept { phase_ = Phase::header; }
  /// Lets a message set RSV1, as permessage-deflate does.
  constexpr void allow_extension() noexcept { extended_ = true; }

  constexpr void feed(Bytes input) noexcept { inbox_.feed(input); }
  constexpr void discard_input() noexcept { inbox_.discard(); }

  constexpr void release_input() noexcept {
    // Whatever follows a Close is to be ignored.
    if (error_ || phase_ == Phase::closed) inbox_.discard();
    if (!inbox_.keep()) {
      fail({Cause::no_room, FrameHeader::name, "input buffer", 0, inbox_.position()});
    }
  }

  constexpr void finish() noexcept {
    if (phase_ == Phase::closed || (inbox_.empty() && !in_message_ && phase_ <= Phase::header)) {
      return;
    }
    const std::string_view message = phase_ == Phase::head ? Head::name : FrameHeader::name;
    fail({Cause::truncated, message, {}, 0, frame_start_});
  }

  const Event* next() noexcept {
    if (error_) return nullptr;
    if (phase_ == Phase::head) return next_head();
    if (phase_ == Phase::header && !read_header()) return nullptr;
    if (phase_ != Phase::payload) return nullptr;
    return is_control(header_.opcode) ? next_control() : next_data();
  }

 private:
  enum class Phase : std::uint8_t { head, verdict, header, payload, closed };

  template <class T>
  const Event* deliver(const T& event) noexcept {
    event_ = event;
    return &event_;
  }

  template <class T>
  bool succeeded(const Result<T>& result) noexcept {
    if (!result && !result.need_more()) fail(result.error());
    return static_cast<bool>(result);
  }

  const Event* next_head() noexcept {
    const auto head = inbox_.read([this](Bytes bytes) { return head_parser_.parse(bytes); });
    if (!succeeded(head)) return nullptr;
    phase_ = Phase::verdict;
    return deliver(*head);
  }

  bool read_header() noexcept {
    frame_start_ = inbox_.position();
    const auto header = inbox_.read([](Bytes bytes) { return wire::parse<FrameHeader>(bytes); });
    if (!succeeded(header)) return false;
    header_ = *header;
    fail(check_header());
    if (error_) return false;
    if (begins_message()) {
      type_ = header_.opcode;
      compressed_ = header_.reserved != 0;
      in_message_ = true;
      message_size_ = 0;
    }
    if (!is_control(header_.opcode)) message_size_ += header_.length;
    delivered_ = 0;
    phase_ = Phase::payload;
    return true;
  }

  bool begins_message() const noexcept {
    return header_.opcode == Opcode::text || header_.opcode == Opcode::binary;
  }

  Error check_header() const noexcept {
    const auto fault = [this](Cause cause, std::string_view field, auto value) {
      return Error{cause, FrameHeader::name, field, static_cast<std::int64_t>(value), frame_start_};
    };
    const bool marks_extension =
        extended_ && begins_message() && header_.reserved == FrameHeader::rsv1;
    if (header_.reserved != 0 && !marks_extension) {
      return fault(Cause::not_negotiated, "reserved bits", header_.reserved);
    }
    if (header_.masked != (Sender == Side::client)) {
      return fault(Cause::invalid_value, "mask bit", header_.masked);
    }
    if (is_control(header_.opcode)) {
      const bool half_a_code = header_.opcode == Opcode::close && header_.length == 1;
      return half_a_code ? fault(Cause::bad_length, "length of a Close", 1) : Error{};
    }
    if (begins_message() == in_message_) {
      return fault(Cause::out_of_order, "opcode", header_.opcode);
    }
    if (header_.length > message_limit_ - (in_message_ ? message_size_ : 0)) {
      return fault(Cause::over_limit, "message length", header_.length);
    }
    return {};
  }

  /// Consumes and unmasks up to `count` bytes of the payload.
  Bytes take_payload(std::size_t count) noexcept {
    const Bytes raw =
        up_to(inbox_.view(), masked ? std::min<std::size_t>(count, unmasked_.size()) : count);
    inbox_.consume(raw.size());
    if constexpr (masked) {
      apply_mask(raw, unmasked_.data(), header_.mask, delivered_);
      return Bytes{unmasked_}.first(raw.size());
    } else {
      return raw;
    }
  }

  const Event* next_control() noexcept {
    const auto size = static_cast<std::size_t>(header_.length);
    if (!inbox_.gather(size)) return nullptr;
    const Bytes payload = take_payload(size);
    phase_ = Phase::header;
    if (header_.opcode == Opcode::ping) return deliver(Ping{payload});
    if (header_.opcode == Opcode::pong) return deliver(Pong{payload});
    phase_ = Phase::closed;
    if (payload.empty()) return deliver(Close{CloseCode::no_status});
    const auto close = wire::parse<Close>(payload);
    if (close) return deliver(*close);
    fail(close.error());
    error_.offset += inbox_.position() - size;
    return nullptr;
  }

  const Event* next_data() noexcept {
    const auto total = static_cast<std::size_t>(header_.length);
    Piece piece{take_payload(total - delivered_), delivered_, total};
    if (piece.data.empty() && total > 0) return nullptr;
    if (type_ == Opcode::text && !compressed_) keep_valid_text(piece);
    if (error_ && piece.data.empty()) return nullptr;
    delivered_ += piece.data.size();
    if (piece.last()) {
      phase_ = Phase::header;
      in_message_ = !header_.fin;
    }
    return deliver(Data{type_, piece, header_.fin, !begins_message(), compressed_});
  }

  /// Bad text is delivered up to the fault and never ends its message, however the input is cut.
  void keep_valid_text(Piece& piece) noexcept {
    std::size_t valid = text_.accept(piece.data);
    if (valid == piece.data.size()) {
      if (!header_.fin || !piece.last() || text_.complete()) return;
      valid -= valid > 0 ? 1 : 0;
    }
    const std::uint64_t offset = inbox_.position() - piece.data.size() + valid;
    fail({Cause::invalid_value, Data::name, utf8_field, 0, offset});
    piece.data = piece.data.first(valid);
  }

  static constexpr bool masked = Sender == Side::client;

  wire::detail::Inbox<http::default_head_limit> inbox_;
  std::array<std::uint8_t, masked ? 8 * 1024 : 0> unmasked_{};
  http::HeadParser<Head> head_parser_;
  std::uint64_t message_limit_;
  Phase phase_ = Phase::head;
  bool extended_ = false;
  Error error_;
  Event event_;

  FrameHeader header_;
  std::uint64_t frame_start_ = 0;
  std::size_t delivered_ = 0;

  bool in_message_ = false;
  bool compressed_ = false;
  Opcode type_ = Opcode::binary;
  std::uint64_t message_size_ = 0;
  Utf8Validator text_;
};

}  // namespace proto::websocket::detail
