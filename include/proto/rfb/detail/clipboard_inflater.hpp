#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "proto/codecs.hpp"
#include "proto/rfb/detail/input.hpp"
#include "proto/rfb/messages/clipboard.hpp"

namespace proto::rfb::detail {

/// Turns the payload of a `ClipboardProvide` into pieces of each format's content. It inflates only
/// what the stated sizes call for, so data that inflates enormously costs nothing.
class ClipboardInflater {
 public:
  void start(Inflater& inflater, std::size_t stream, std::uint16_t formats,
             std::uint32_t limit) noexcept {
    inflater.reset(stream);
    inflater_ = &inflater;
    stream_ = stream;
    formats_ = formats;
    allowance_ = limit;
    size_bytes_ = 0;
  }

  /// Whether a format is still to come.
  bool active() const noexcept { return formats_ != 0; }

  /// The next piece, out of the `left` compressed bytes. After an error it is not active.
  Result<ClipboardData> next(Input& input, std::size_t& left) noexcept {
    const Result<ClipboardData> piece = read_piece(input, left);
    if (!piece && !piece.need_more()) formats_ = 0;
    return piece;
  }

 private:
  Result<ClipboardData> read_piece(Input& input, std::size_t& left) noexcept {
    while (size_bytes_ < u32.size) {
      const Result<Bytes> part =
          inflate(input, left, MutableBytes{window_}.subspan(size_bytes_, u32.size - size_bytes_));
      if (!part) return part.error();
      size_bytes_ += part->size();
      if (size_bytes_ < u32.size) continue;
      total_ = u32.load(window_.data());
      delivered_ = 0;
      if (total_ > allowance_) {
        return Error{Cause::over_limit, {}, {}, static_cast<std::int64_t>(total_)};
      }
      allowance_ -= total_;
    }
    Bytes data;
    if (const std::size_t wanted = up_to(window_, total_ - delivered_).size(); wanted > 0) {
      const Result<Bytes> part = inflate(input, left, MutableBytes{window_}.first(wanted));
      if (!part) return part.error();
      data = *part;
    }
    const auto format = static_cast<std::uint16_t>(formats_ & (~formats_ + 1));
    const ClipboardData event{format, Piece{data, delivered_, total_}};
    delivered_ += data.size();
    if (event.payload.last()) {
      formats_ -= format;
      size_bytes_ = 0;
    }
    return {event, 0};
  }

  /// At least one byte.
  Result<Bytes> inflate(Input& input, std::size_t& left, MutableBytes output) noexcept {
    for (;;) {
      const Bytes data = up_to(input.view(), left);
      const Progress progress = inflater_->inflate(stream_, data, output);
      input.consume(progress.consumed);
      left -= progress.consumed;
      if (progress.produced > 0) return {output.first(progress.produced), 0};
      if (progress.failed || progress.consumed < data.size()) {
        return Error{Cause::corrupt_data, ClipboardData::name, "zlib data"};
      }
      if (left == 0) return Error{Cause::bad_length, ClipboardData::name, "size"};
      if (input.empty()) return Error{Cause::need_more};
    }
  }

  Inflater* inflater_ = nullptr;
  std::size_t stream_ = 0;
  unsigned formats_ = 0;
  std::size_t allowance_ = 0;
  std::size_t size_bytes_ = 0;
  std::size_t total_ = 0;
  std::size_t delivered_ = 0;
  std::array<std::uint8_t, 4096> window_{};
};

}  // namespace proto::rfb::detail
