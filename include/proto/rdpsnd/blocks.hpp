#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "proto/rdpsnd/messages.hpp"

namespace proto::rdpsnd {

/// A reading of any steady clock of the caller's, or the difference of two.
using Milliseconds = std::int64_t;

/// What a `WaveConfirm` reveals. It does not prove that anything was played.
struct Confirmation {
  std::uint64_t serial = 0;  ///< Its block's place among all blocks, from 0. It does not wrap.
  /// xfreerdp confirms a block on arrival, and again with its playback delay.
  bool repeated = false;
  Milliseconds held{};        ///< How long the client says that it had the block.
  Milliseconds round_trip{};  ///< From the block to this, by the times that the session was given.
};

/// The last block of each of the 256 numbers, and what has become of it.
class Blocks {
 public:
  constexpr std::uint8_t next_number() const noexcept { return next_; }
  constexpr std::uint64_t sent() const noexcept { return sent_; }
  /// Each block counts once, however often it was confirmed.
  constexpr std::uint64_t confirmed() const noexcept { return confirmed_; }
  /// The blocks after the newest that is confirmed. Unlike `sent() - confirmed()`, it recovers from
  /// blocks that a client drops without a word, as rdesktop does.
  constexpr std::uint64_t in_flight() const noexcept { return sent_ - settled_; }
  constexpr bool knows(std::uint8_t number) const noexcept { return records_[number].used; }

  /// The confirmation that a client owes at `now` for the block of that number.
  constexpr WaveConfirm confirm_for(std::uint8_t number, Milliseconds now) const noexcept {
    const Record& record = records_[number];
    return {static_cast<std::uint16_t>(record.timestamp + (now - record.at)), number};
  }

  /// Confirmations of earlier blocks may still be on their way, so those are kept.
  constexpr void restart_after(std::uint8_t number) noexcept {
    next_ = static_cast<std::uint8_t>(number + 1);
    settled_ = sent_;
  }

  constexpr void add(std::uint8_t number, std::uint16_t timestamp, Milliseconds now) noexcept {
    records_[number] = {now, sent_++, timestamp, true, false};
    next_ = static_cast<std::uint8_t>(number + 1);
  }

  constexpr std::optional<Confirmation> confirm(const WaveConfirm& message,
                                                Milliseconds now) noexcept {
    Record& record = records_[message.block];
    if (!record.used) return std::nullopt;
    const Milliseconds held{static_cast<std::uint16_t>(message.timestamp - record.timestamp)};
    const Confirmation confirmation{record.serial, record.confirmed, held, now - record.at};
    if (!record.confirmed) ++confirmed_;
    record.confirmed = true;
    if (record.serial >= settled_) settled_ = record.serial + 1;
    return confirmation;
  }

 private:
  struct Record {
    Milliseconds at{};
    std::uint64_t serial = 0;
    std::uint16_t timestamp = 0;
    bool used = false;
    bool confirmed = false;
  };

  std::array<Record, 256> records_{};
  std::uint64_t sent_ = 0;
  std::uint64_t confirmed_ = 0;
  std::uint64_t settled_ = 0;
  std::uint8_t next_ = 1;
};

}  // namespace proto::rdpsnd
