#pragma once

// What the library needs from elsewhere. Ready implementations are in proto/adapters/.

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "proto/picture.hpp"
#include "proto/wire/bytes.hpp"
#include "proto/wire/result.hpp"

namespace proto {

/// How far one call of a streaming codec got.
struct Progress {
  std::size_t consumed = 0;
  std::size_t produced = 0;
  bool failed = false;
};

/// The zlib streams of one connection, each with its own history.
class Inflater {
 public:
  static constexpr std::size_t stream_count = 8;

  /// Goes on until `input` is used up or `output` is full.
  virtual Progress inflate(std::size_t stream, Bytes input, MutableBytes output) noexcept = 0;
  virtual void reset(std::size_t stream) noexcept = 0;

 protected:
  ~Inflater() = default;
};

/// Makes raw deflate blocks, with no zlib header and never a final block. It keeps nothing of a
/// connection, so one serves any number of them in turn.
class Deflater {
 public:
  /// Forgets all earlier input. `level` runs from 0, the fastest, to 9.
  virtual void reset(int level) noexcept = 0;
  /// With `flush`, ends on a byte boundary. Call again while it fills all of `output`.
  virtual Progress deflate(Bytes input, MutableBytes output, bool flush) noexcept = 0;

 protected:
  ~Deflater() = default;
};

enum class Subsampling : std::uint8_t { none, two_to_one, four_to_one, grey };

struct ImageQuality {
  int percent = 80;
  Subsampling subsampling = Subsampling::none;

  friend constexpr bool operator==(const ImageQuality&, const ImageQuality&) = default;
};

/// Writes JPEG or PNG. A lossless format ignores `quality`.
class ImageEncoder {
 public:
  virtual Result<MutableBytes> encode(PictureView picture, ImageQuality quality,
                                      MutableBytes output) noexcept = 0;

 protected:
  ~ImageEncoder() = default;
};

/// Reads JPEG or PNG.
class ImageDecoder {
 public:
  /// False if the image is corrupt, or is not the size of `target`.
  virtual bool decode(Bytes image, MutablePictureView target) noexcept = 0;

 protected:
  ~ImageDecoder() = default;
};

/// Single DES, for VNC Authentication.
class DesCipher {
 public:
  using Block = std::array<std::uint8_t, 8>;

  /// Encrypts one block in place.
  virtual bool encrypt(const Block& key, Block& block) noexcept = 0;

 protected:
  ~DesCipher() = default;
};

}  // namespace proto
