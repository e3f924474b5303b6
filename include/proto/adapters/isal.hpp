#pragma once

// Intel's ISA-L, which deflates several times faster than zlib's fastest level, to about the same
// size. It never allocates.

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

}  // namespace proto::adapters
