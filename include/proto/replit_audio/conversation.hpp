#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "proto/replit_audio/messages.hpp"
#include "proto/wire/session.hpp"

namespace proto::replit_audio {

/// The extension's order rules, for every role. Show it each message of both directions once:
/// `check` it and, if that gives no error, `apply` it.
///
/// For sending, the rules are the extension's own. For receiving, they also allow the races between
/// the two directions, requests that a server has an answer for, and rfbproxy's habits.
class Conversation {
 public:
  constexpr bool announced() const noexcept { return announced_; }
  constexpr bool offers(Codec codec) const noexcept { return (codecs_ & bit_of(codec)) != 0; }
  /// Whether the server's last `EncoderStatus` said yes.
  constexpr bool encoding() const noexcept { return encoding_; }
  /// The request that the server last said yes to, which describes the frames that follow.
  constexpr const StartEncoder& encoder() const noexcept { return encoder_; }
  /// True from the yes to a `StartContinuous` until the end-of-stream notice.
  constexpr bool continuous() const noexcept { return continuous_; }
  /// What the server still owes an answer to.
  constexpr std::uint64_t unanswered_starts() const noexcept { return starts_ - starts_answered_; }
  constexpr std::uint64_t unanswered_continuous() const noexcept { return continuous_asked_; }
  constexpr std::uint64_t frames_requested() const noexcept { return frames_asked_; }

  /// Whether `request` stops the encoder, or asks for one that the server has offered.
  constexpr Error validate(const StartEncoder& request) const noexcept {
    if (!request.enabled) return {};
    if (request.channels != 1 && request.channels != 2) {
      return {Cause::invalid_value, StartEncoder::name, "channels", request.channels};
    }
    if (!offers(request.codec)) {
      return {Cause::not_negotiated, StartEncoder::name, "codec",
              static_cast<std::int64_t>(request.codec)};
    }
    return {};
  }

  constexpr Error check(Side from, const Announcement& m, Direction /*direction*/) const noexcept {
    return from == Side::server ? Error{} : Error{Cause::out_of_order, m.name, "sender"};
  }

  constexpr Error check(Side from, const StartEncoder& m, Direction direction) const noexcept {
    const bool sending = direction == Direction::sending;
    if (const Error error = in_order(m, from == Side::client, true, {})) return error;
    return sending ? validate(m) : Error{};
  }

  constexpr Error check(Side from, const FrameRequest& m, Direction direction) const noexcept {
    const bool sending = direction == Direction::sending;
    return in_order(m, from == Side::client, !sending || settled(), "no encoder");
  }

  constexpr Error check(Side from, const StartContinuous& m, Direction direction) const noexcept {
    const bool sending = direction == Direction::sending;
    return in_order(m, from == Side::client, !sending || settled(), "no encoder");
  }

  constexpr Error check(Side from, const EncoderStatus& m, Direction direction) const noexcept {
    const bool sending = direction == Direction::sending;
    const bool asked = unanswered_starts() > 0;
    if (const Error error = in_order(m, from == Side::server, asked, "no request")) return error;
    if (!sending || !m.enabled) return {};
    const StartEncoder& request = oldest_request();
    if (unanswered_starts() <= remembered_requests && (!request.enabled || validate(request))) {
      return {Cause::invalid_value, m.name, "enabled", 1};
    }
    // A notice that came later would be taken for the end of the new stream.
    return in_order(m, true, !continuous_, "the earlier stream has not ended");
  }

  constexpr Error check(Side from, const Frame& m, Direction direction) const noexcept {
    const bool sending = direction == Direction::sending;
    // rfbproxy can send one more frame between acknowledging a stop and ending the stream.
    const bool allowed =
        sending ? encoding_ && (continuous_ || frames_asked_ > 0) : encoding_ || continuous_;
    return in_order(m, from == Side::server, allowed, encoding_ ? "no request" : "no encoder");
  }

  constexpr Error check(Side from, const ContinuousStatus& m, Direction direction) const noexcept {
    const bool sending = direction == Direction::sending;
    // rfbproxy can run two streams at once, and gives notice of the end of each.
    const bool notice = !m.enabled && (sending ? continuous_ : ever_continuous_);
    const bool asked = continuous_asked_ > 0 || notice;
    if (const Error error = in_order(m, from == Side::server, asked, "no request")) return error;
    return in_order(m, true, !sending || !m.enabled || encoding_, "no encoder");
  }

  constexpr void apply(const Announcement& m) noexcept {
    announced_ = true;
    codecs_ = 0;
    for (const Codec codec : m.codecs) codecs_ |= bit_of(codec);
  }

  constexpr void apply(const StartEncoder& m) noexcept {
    requests_[slot_of(starts_++)] = m;
    frames_asked_since_start_ = 0;
  }

  constexpr void apply(const FrameRequest& /*m*/) noexcept {
    if (!encoding_ && unanswered_starts() == 0) return;
    ++frames_asked_;
    ++frames_asked_since_start_;
  }

  constexpr void apply(const StartContinuous& /*m*/) noexcept { ++continuous_asked_; }

  constexpr void apply(const EncoderStatus& m) noexcept {
    encoding_ = m.enabled;
    if (m.enabled) encoder_ = oldest_request();
    if (unanswered_starts() > 0) ++starts_answered_;
    // What was asked of an earlier encoder is void.
    if (unanswered_starts() == 0) frames_asked_ = m.enabled ? frames_asked_since_start_ : 0;
  }

  constexpr void apply(const Frame& /*m*/) noexcept {
    if (frames_asked_ > 0) --frames_asked_;
  }

  constexpr void apply(const ContinuousStatus& m) noexcept {
    // A refusal and an end-of-stream notice are the same bytes. rfbproxy refuses a second request
    // while its stream goes on.
    if (!m.enabled && continuous_ && (continuous_asked_ == 0 || !settled())) {
      continuous_ = false;
      return;
    }
    if (continuous_asked_ > 0) --continuous_asked_;
    if (m.enabled) continuous_ = ever_continuous_ = true;
  }

  /// Requests further ahead of their answers than this are counted, but their values are lost.
  static constexpr std::size_t remembered_requests = 16;

 private:
  static constexpr std::uint64_t bit_of(Codec codec) noexcept {
    const auto number = static_cast<std::uint16_t>(codec);
    return number < 64 ? std::uint64_t{1} << number : 0;
  }
  static constexpr std::size_t slot_of(std::uint64_t request) noexcept {
    return static_cast<std::size_t>(request % remembered_requests);
  }

  constexpr const StartEncoder& oldest_request() const noexcept {
    return requests_[slot_of(starts_answered_)];
  }
  constexpr bool settled() const noexcept { return encoding_ && unanswered_starts() == 0; }

  template <class M>
  constexpr Error in_order(const M& /*message*/, bool right_sender, bool allowed,
                           std::string_view reason) const noexcept {
    if (!right_sender) return {Cause::out_of_order, M::name, "sender"};
    if (!announced_) return {Cause::not_negotiated, M::name};
    return allowed ? Error{} : Error{Cause::out_of_order, M::name, reason};
  }

  std::array<StartEncoder, remembered_requests> requests_{};
  StartEncoder encoder_;
  std::uint64_t codecs_ = 0;
  std::uint64_t starts_ = 0;
  std::uint64_t starts_answered_ = 0;
  std::uint64_t continuous_asked_ = 0;
  std::uint64_t frames_asked_ = 0;
  std::uint64_t frames_asked_since_start_ = 0;
  bool announced_ = false;
  bool encoding_ = false;
  bool continuous_ = false;
  bool ever_continuous_ = false;
};

}  // namespace proto::replit_audio
