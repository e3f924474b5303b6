#pragma once

// The channel keeps messages apart, so a session takes one whole message at a time, with its
// chunks joined, and a bad one does not spoil those that follow. The times that a session is given
// serve only to stamp blocks and to measure latency.

#include <cstddef>
#include <cstdint>
#include <optional>
#include <type_traits>
#include <variant>

#include "proto/rdpsnd/conversation.hpp"

namespace proto::rdpsnd {

namespace detail {

class Session {
 public:
  constexpr const Conversation& conversation() const noexcept { return conversation_; }

  /// Call it when the channel has closed. It fails if that was between a WaveInfo and its Wave.
  constexpr Result<void> finish() const noexcept {
    return conversation_.context().wave_due == 0 ? Error{} : Error{Cause::truncated, Wave::name};
  }

 protected:
  constexpr Session(const Config& config, bool tolerant) noexcept
      : conversation_{config.format_buffer}, limits_{config.limits}, tolerant_{tolerant} {}

  constexpr Result<Event> read(Side from, Bytes bytes, Milliseconds now) noexcept {
    const Result<Message> parsed = parse(from, bytes, conversation_.context(), limits_);
    const auto size = static_cast<std::int64_t>(bytes.size());
    if (!parsed) {
      if (from == Side::server) conversation_.skip_wave();
      if (!parsed.need_more()) return parsed.error();
      return Error{Cause::bad_length, parsed.error().message, "message length", size, bytes.size()};
    }
    Error excess;
    if (parsed.size() < bytes.size()) {
      excess = {Cause::bad_length, name_of(*parsed), "message length", size, parsed.size()};
    }
    return std::visit(
        [&]<class M>(const M& message) -> Result<Event> {
          const Error violation =
              excess ? excess : conversation_.check(from, message, Direction::receiving);
          const bool harmless =
              std::is_same_v<M, ClientFormats> && violation.cause == Cause::not_negotiated;
          if (violation && !tolerant_ && !harmless) {
            if constexpr (std::is_same_v<M, WaveInfo>) conversation_.refuse(message);
            if constexpr (std::is_same_v<M, Wave>) conversation_.skip_wave();
            return violation;
          }
          Event event = conversation_.apply(from, message, now);
          event.violation = violation;
          return {event, bytes.size()};
        },
        *parsed);
  }

  Conversation conversation_;

 private:
  Limits limits_;
  bool tolerant_;
};

template <Side Self>
class Endpoint : public Session {
 public:
  constexpr explicit Endpoint(const Config& config = {}) noexcept
      : Session{config, config.tolerant} {}

  /// The event views `message` and the session, until the next call. After an error, skip the
  /// message and carry on.
  constexpr Result<Event> receive(Bytes message, Milliseconds now = {}) noexcept {
    return read(opposite(Self), message, now);
  }

  /// Writes `message` into `buffer`, for the caller to send as one channel message. After an
  /// error, such as `no_room`, the session is as it was.
  template <SentBy<Self> M>
  constexpr Result<MutableBytes> send(const M& message, MutableBytes buffer,
                                      Milliseconds now = {}) noexcept {
    if (const Error error = conversation_.check(Self, message, Direction::sending)) return error;
    return put(buffer, message, now, wire::Rules::enforced);
  }

  /// Like `send`, but breaks any rule that `message` does. For testing other programs.
  template <SentBy<Self> M>
  constexpr Result<MutableBytes> send_unchecked(const M& message, MutableBytes buffer,
                                                Milliseconds now = {}) noexcept {
    return put(buffer, message, now, wire::Rules::ignored);
  }

 private:
  template <class M>
  constexpr Result<MutableBytes> put(MutableBytes buffer, const M& message, Milliseconds now,
                                     wire::Rules rules) noexcept {
    const Result<MutableBytes> written = wire::serialise(message, buffer, rules);
    if (written) conversation_.apply(Self, message, now);
    return written;
  }
};

}  // namespace detail

/// The channel messages of one block. `second` is the Wave, or empty after a Wave2.
struct BlockMessages {
  Bytes first{};
  Bytes second{};
};

/// The side that offers formats and sends sound.
class Server : public detail::Endpoint<Side::server> {
 public:
  using Endpoint::Endpoint;

  /// The room that `send_audio` needs beyond the audio itself.
  static constexpr std::size_t block_overhead = 16;

  /// Writes the next block, numbered and stamped: as a Wave2 if both sides have it, else as a
  /// WaveInfo and a Wave. `captured` is when the audio was recorded, if earlier than `now`.
  constexpr Result<BlockMessages> send_audio(std::uint16_t format_index, Bytes audio,
                                             MutableBytes buffer, Milliseconds now,
                                             std::optional<Milliseconds> captured = {}) noexcept {
    const auto timestamp = static_cast<std::uint16_t>(now);
    const std::uint8_t block = conversation_.blocks().next_number();
    if (conversation_.version() >= since::wave2) {
      const auto capture_time = static_cast<std::uint32_t>(captured.value_or(now));
      const auto whole =
          send(Wave2{timestamp, format_index, block, capture_time, audio}, buffer, now);
      if (!whole) return whole.error();
      return {{*whole}, whole.size()};
    }

    const auto size = static_cast<std::int64_t>(audio.size());
    if (audio.size() > WaveInfo::max_audio_size) {
      return Error{Cause::invalid_value, WaveInfo::name, "BodySize", size + 8};
    }
    WaveInfo info{timestamp, format_index, block, {}, static_cast<std::uint16_t>(size)};
    if (const Error error = conversation_.check(Side::server, info, Direction::sending))
      return error;
    if (buffer.size() < audio.size() + block_overhead) {
      return Error{Cause::no_room, WaveInfo::name, {}, size + std::int64_t{block_overhead}};
    }
    copy_bytes(audio.first(info.head.size()), info.head.data());
    const Bytes first = *send(info, buffer, now);
    const Wave wave{audio.subspan(info.head.size())};
    const Bytes second = *send(wave, buffer.subspan(first.size()), now);
    return {{first, second}, first.size() + second.size()};
  }
};

/// The side that chooses formats and plays.
class Client : public detail::Endpoint<Side::client> {
 public:
  using Endpoint::Endpoint;

  /// Writes the confirmation of `block`, which tells the server how long ago that came.
  constexpr Result<MutableBytes> send_confirm(std::uint8_t block, MutableBytes buffer,
                                              Milliseconds now) noexcept {
    return send(conversation_.blocks().confirm_for(block, now), buffer, now);
  }
};

/// Follows both directions of somebody else's channel, in the order in which they were seen. It
/// is always tolerant, and fails only for a message that it cannot parse.
class Observer : public detail::Session {
 public:
  constexpr explicit Observer(const Config& config = {}) noexcept : Session{config, true} {}

  /// The event views `message` and the observer, until the next call.
  constexpr Result<Event> receive(Side from, Bytes message, Milliseconds now = {}) noexcept {
    return read(from, message, now);
  }
};

}  // namespace proto::rdpsnd
