#pragma once

// Intel's ISA-L. It deflates several times faster than zlib's fastest level, to about the same
// size, and inflates about twice as fast. It never allocates.

#include <isa-l/igzip_lib.h>

#include <array>
#include <cstddef>
#include <cstdint>

#include "proto/codecs.hpp"

namespace proto::adapters {

/// About 400 KiB.
class IsalDeflater final : public Deflater {
 public:
  IsalDeflater() noexcept { reset(1); }

  void reset(int level) noexcept override {
    isal_deflate_init(&stream_);
    stream_.level = level <= 1 ? 1 : 2;
    stream_.level_buf = memory_.data();
    stream_.level_buf_size = static_cast<std::uint32_t>(memory_.size());
  }

  Progress deflate(Bytes input, MutableBytes output, bool flush) noexcept override {
    input = up_to(input, INT32_MAX);
    output = output.first(up_to(output, INT32_MAX).size());
    // ISA-L does arithmetic on the input's address even when there is none.
    stream_.next_in = input.empty() ? memory_.data() : const_cast<std::uint8_t*>(input.data());
    stream_.avail_in = static_cast<std::uint32_t>(input.size());
    stream_.next_out = output.data();
    stream_.avail_out = static_cast<std::uint32_t>(output.size());
    stream_.flush = flush ? SYNC_FLUSH : NO_FLUSH;
    const bool failed = isal_deflate(&stream_) != COMP_OK;
    return {input.size() - stream_.avail_in, output.size() - stream_.avail_out, failed};
  }

 private:
  isal_zstream stream_{};
  alignas(64) std::array<std::uint8_t, ISAL_DEF_LVL2_DEFAULT> memory_{};
};

/// About 700 KiB, of which a stream that is never used touches nothing.
class IsalInflater final : public Inflater {
 public:
  IsalInflater() noexcept {}  // Not defaulted, which would have `{}` zero the streams' memory.

  Progress inflate(std::size_t stream, Bytes input, MutableBytes output) noexcept override {
    const std::size_t header_bytes = read_header(stream, input);
    if (headers_[stream].size < 2) return {.consumed = header_bytes};
    if (!headers_[stream].valid()) return {.consumed = header_bytes, .failed = true};
    input = up_to(input.subspan(header_bytes), INT32_MAX);
    output = output.first(up_to(output, INT32_MAX).size());

    inflate_state& state = streams_[stream];
    // ISA-L does arithmetic on the addresses even when there are no bytes.
    state.next_in = input.empty() ? state.tmp_in_buffer : const_cast<std::uint8_t*>(input.data());
    state.avail_in = static_cast<std::uint32_t>(input.size());
    state.next_out = output.empty() ? state.tmp_out_buffer : output.data();
    state.avail_out = static_cast<std::uint32_t>(output.size());
    // After an error its counts may lie beyond the buffers.
    if (isal_inflate(&state) != ISAL_DECOMP_OK) return {.consumed = header_bytes, .failed = true};
    return {header_bytes + input.size() - state.avail_in, output.size() - state.avail_out};
  }

  void reset(std::size_t stream) noexcept override { headers_[stream] = {}; }

 private:
  struct Header {
    unsigned value = 0;
    std::size_t size = 0;

    /// Deflate with a window of at most 32 KiB, and no dictionary.
    bool valid() const noexcept { return (value & 0x8F20) == 0x0800 && value % 31 == 0; }
  };

  /// Returns the count of bytes taken.
  std::size_t read_header(std::size_t stream, Bytes input) noexcept {
    Header& header = headers_[stream];
    const Bytes part = up_to(input, 2 - header.size);
    for (const std::uint8_t byte : part) header = {header.value << 8 | byte, header.size + 1};
    if (!part.empty() && header.size == 2) {
      isal_inflate_init(&streams_[stream]);
      streams_[stream].crc_flag = ISAL_ZLIB_NO_HDR_VER;
    }
    return part.size();
  }

  std::array<Header, stream_count> headers_{};
  std::array<inflate_state, stream_count> streams_;
};

}  // namespace proto::adapters
