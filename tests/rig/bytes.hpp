#pragma once

// Bytes as tests write them. zlib is called directly, as a check on the library's own use of it.

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "proto/wire/bytes.hpp"

struct z_stream_s;  // NOLINT(readability-identifier-naming): zlib's name

namespace deskproto::testing {

using Buffer = std::vector<std::uint8_t>;

/// Reads "05 00 018f 'text' ff*3": hexadecimal, quoted text, and a word repeated.
Buffer from_hex(std::string_view text);
std::string to_hex(proto::Bytes bytes);
/// `value` as a big-endian word of that many bytes, followed by a space.
std::string hex_number(std::int64_t value, int bytes);

/// One zlib stream.
class ZlibWriter {
 public:
  explicit ZlibWriter(int level = 6);
  /// The next part of the stream: flushed or, with `last`, finished.
  Buffer deflate(proto::Bytes bytes, bool last = false);

 private:
  std::shared_ptr<z_stream_s> stream_;
};

/// All that a zlib stream holds, up to its end or its first fault.
Buffer zlib_inflate(proto::Bytes bytes);

}  // namespace deskproto::testing
