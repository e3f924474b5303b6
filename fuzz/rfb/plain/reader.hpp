#pragma once

// The bytes that the plain decoders read, and how their reading ends.

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string_view>

struct z_stream_s;  // NOLINT(readability-identifier-naming): zlib's name

namespace deskproto::fuzz::plain {

/// `unjudged` is for what has no plain decoder: an image, or a message that draws nothing.
enum class Verdict { accepted, refused, cut_short, unjudged };

/// Thrown where a stream ends or cannot be read any further.
struct Stop {
  Verdict verdict;
  std::string_view reason;
};

[[noreturn]] inline void refuse(std::string_view reason) { throw Stop{Verdict::refused, reason}; }

/// Gives one byte at a time, so that a decoder refuses at the first byte that is wrong.
class Reader {
 public:
  virtual ~Reader() = default;
  virtual std::uint8_t byte() = 0;
  /// The next `count` bytes as a big-endian number.
  std::uint32_t number(int count);
};

/// What the server sent.
class Wire final : public Reader {
 public:
  explicit Wire(std::span<const std::uint8_t> bytes) : rest_{bytes} {}

  std::uint8_t byte() override;
  /// The next `count` bytes, or as many as there are.
  std::span<const std::uint8_t> at_most(std::uint32_t count);
  bool empty() const { return rest_.empty(); }

 private:
  std::span<const std::uint8_t> rest_;
};

/// A zlib stream, which lasts from one rectangle to the next.
class ZlibStream {
 public:
  z_stream_s& get();
  void reset() { stream_.reset(); }

 private:
  std::shared_ptr<z_stream_s> stream_;
};

/// What the next `length` bytes of the wire inflate to.
class Inflated final : public Reader {
 public:
  Inflated(Wire& wire, std::uint32_t length, ZlibStream& stream);

  std::uint8_t byte() override;
  /// Requires that nothing is left.
  void finish();

 private:
  /// False once the `length` bytes are used up.
  bool refill();

  z_stream_s& stream_;
  bool all_arrived_;
  bool corrupt_ = false;
  std::array<std::uint8_t, 4096> chunk_{};
  std::size_t next_ = 0;
  std::size_t end_ = 0;
};

}  // namespace deskproto::fuzz::plain
