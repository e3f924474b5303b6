#pragma once

// Virtual channels, whose messages travel in chunks (MS-RDPBCGR 2.2.6). A dynamic one is used as a
// static one is, by the number that `Conversation::channel_id` gives for its name.

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "proto/rdp/messages/fields.hpp"

namespace proto::rdp {

/// For sending: a whole message, which the session cuts into chunks.
struct ChannelMessage {
  std::uint16_t channel = 0;
  Bytes data{};

  static constexpr std::string_view name = "ChannelMessage";
  static constexpr Layer layer = Layer::channel;
};

/// One chunk that was received. Those of other channels may come between a message's chunks.
struct ChannelData {
  std::uint16_t channel = 0;
  Text channel_name{};  ///< A static one's is in lower case.
  Piece payload{};

  static constexpr std::string_view name = "ChannelData";
  static constexpr Layer layer = Layer::channel;
  constexpr void describe(auto& io) const {
    io.show("channel", channel);
    io.show("name", channel_name);
    io.show("payload", payload);
  }
};

/// Joins the chunks of one channel in one direction. By default it holds any RDPSND message.
template <std::size_t Capacity = 4 + 0xFFFF + 1>
class ChannelJoiner {
 public:
  /// The message that `piece` completes, valid as long as `piece` and until the next call; or
  /// "need more". Each piece of a message that is too long gives `over_limit`.
  constexpr Result<Bytes> add(const Piece& piece) noexcept {
    const auto total = static_cast<std::int64_t>(piece.total);
    if (piece.total > Capacity) return Error{Cause::over_limit, ChannelData::name, "length", total};
    if (piece.first() && piece.last()) return {piece.data, piece.total};
    copy_bytes(piece.data, buffer_.data() + piece.offset);
    if (!piece.last()) return Error{Cause::need_more, ChannelData::name, {}, total};
    return {Bytes{buffer_}.first(piece.total), piece.total};
  }

 private:
  std::array<std::uint8_t, Capacity> buffer_{};
};

namespace detail {

struct Chunk {
  static constexpr std::size_t max_size = 1600;
  static constexpr std::uint32_t first = 1;
  static constexpr std::uint32_t last = 2;
  static constexpr std::uint32_t suspend_or_resume = 0x60;
  static constexpr std::uint32_t compressed = 0x20'0000;

  std::uint32_t total = 0;
  std::uint32_t flags = 0;
  Bytes data{};

  static constexpr std::string_view name = ChannelData::name;
  static constexpr void layout(auto& io, auto& m) {
    io.field("length", u32le, m.total);
    io.field("flags", u32le, m.flags);
    io.rest("data", m.data);
  }
};

/// How far the message on one channel has come.
class ChunkCounter {
 public:
  constexpr Result<Piece> add(const Chunk& chunk) noexcept {
    if (((chunk.flags & Chunk::first) != 0) != (received_ == 0)) {
      return Error{Cause::out_of_order, Chunk::name, "flags", chunk.flags};
    }
    if (received_ == 0) total_ = chunk.total;
    const std::size_t left = total_ - received_;
    const bool ends = (chunk.flags & Chunk::last) != 0;
    if (ends ? chunk.data.size() != left : chunk.data.empty() || chunk.data.size() >= left) {
      return Error{Cause::bad_length, Chunk::name, "length", total_};
    }
    const Piece piece{chunk.data, received_, total_};
    received_ = ends ? 0 : received_ + chunk.data.size();
    return {piece, chunk.data.size()};
  }

  constexpr bool between_messages() const noexcept { return received_ == 0; }

 private:
  std::uint32_t total_ = 0;
  std::size_t received_ = 0;
};

}  // namespace detail
}  // namespace proto::rdp
