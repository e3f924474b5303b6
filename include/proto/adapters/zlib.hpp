#pragma once

// zlib, working in memory that is part of each object, so that it never allocates.

#include <zlib.h>

#include <array>
#include <climits>
#include <cstddef>

#include "proto/codecs.hpp"

namespace proto::adapters {

namespace detail {

/// A z_stream whose allocations come from `Capacity` bytes of its own. zlib makes all of them once.
template <std::size_t Capacity>
class ZlibStream : public z_stream {
 public:
  // The memory is left untouched, so that a stream that is never used costs no pages.
  ZlibStream() noexcept : z_stream{} {
    opaque = this;
    zalloc = [](void* self, uInt items, uInt size) -> void* {
      return static_cast<ZlibStream*>(self)->allocate(std::size_t{items} * size);
    };
    zfree = [](void* /*self*/, void* /*memory*/) {};
  }
  ZlibStream(const ZlibStream&) = delete;
  ZlibStream& operator=(const ZlibStream&) = delete;
  ~ZlibStream() = default;

  /// Calls `step`, which returns zlib's status, on these buffers.
  template <class Step>
  Progress run(Bytes input, MutableBytes output, Step step) noexcept {
    input = up_to(input, UINT_MAX);
    output = output.first(up_to(output, UINT_MAX).size());
    next_in = const_cast<Bytef*>(input.data());
    avail_in = static_cast<uInt>(input.size());
    next_out = output.data();
    avail_out = static_cast<uInt>(output.size());
    const int status = step();
    const bool failed = status != Z_OK && status != Z_BUF_ERROR && status != Z_STREAM_END;
    return {input.size() - avail_in, output.size() - avail_out, failed};
  }

 private:
  void* allocate(std::size_t size) noexcept {
    constexpr std::size_t unit = alignof(std::max_align_t);
    size = (size + unit - 1) / unit * unit;
    if (size > Capacity - used_) return nullptr;
    used_ += size;
    return memory_.data() + used_ - size;
  }

  std::size_t used_ = 0;
  alignas(std::max_align_t) std::array<unsigned char, Capacity> memory_;
};

}  // namespace detail

/// About 400 KiB.
class ZlibInflater final : public Inflater {
 public:
  ZlibInflater() noexcept {}  // Not defaulted, which would have `{}` zero the streams' memory.

  Progress inflate(std::size_t stream, Bytes input, MutableBytes output) noexcept override {
    auto& zlib = streams_[stream];
    if (zlib.state == nullptr && inflateInit(&zlib) != Z_OK) return {.failed = true};
    return zlib.run(input, output, [&] { return ::inflate(&zlib, Z_SYNC_FLUSH); });
  }

  void reset(std::size_t stream) noexcept override {
    if (streams_[stream].state != nullptr) inflateReset(&streams_[stream]);
  }

 private:
  std::array<detail::ZlibStream<48 * 1024>, stream_count> streams_;
};

/// About 400 KiB.
class ZlibDeflater final : public Deflater {
 public:
  ZlibDeflater() noexcept {
    deflateInit2(&zlib_, level_, Z_DEFLATED, -MAX_WBITS, 8, Z_DEFAULT_STRATEGY);
  }

  void reset(int level) noexcept override {
    deflateReset(&zlib_);
    if (level == level_) return;
    level_ = level;
    // Some versions flush on a change of level, and must not do so into an earlier buffer.
    std::array<std::uint8_t, 16> discarded{};
    zlib_.run({}, discarded, [&] { return deflateParams(&zlib_, level, Z_DEFAULT_STRATEGY); });
    deflateReset(&zlib_);
  }

  Progress deflate(Bytes input, MutableBytes output, bool flush) noexcept override {
    return zlib_.run(input, output,
                     [&] { return ::deflate(&zlib_, flush ? Z_SYNC_FLUSH : Z_NO_FLUSH); });
  }

 private:
  detail::ZlibStream<400 * 1024> zlib_;
  int level_ = 1;
};

}  // namespace proto::adapters
