#include "fuzz/rfb/plain/reader.hpp"

#include <zlib.h>

#include <algorithm>
#include <new>

namespace deskproto::fuzz::plain {

namespace {

void end_stream(z_stream* stream) {
  inflateEnd(stream);
  delete stream;
}

}  // namespace

std::uint32_t Reader::number(int count) {
  std::uint32_t value = 0;
  for (int i = 0; i < count; ++i) value = value << 8 | byte();
  return value;
}

std::uint8_t Wire::byte() {
  if (rest_.empty()) throw Stop{Verdict::cut_short, "the stream ends within a message"};
  return at_most(1).front();
}

std::span<const std::uint8_t> Wire::at_most(std::uint32_t count) {
  const auto taken = rest_.first(std::min<std::size_t>(count, rest_.size()));
  rest_ = rest_.subspan(taken.size());
  return taken;
}

z_stream& ZlibStream::get() {
  if (stream_) return *stream_;
  stream_ = {new z_stream{}, end_stream};
  if (inflateInit(stream_.get()) != Z_OK) throw std::bad_alloc{};
  return *stream_;
}

Inflated::Inflated(Wire& wire, std::uint32_t length, ZlibStream& stream) : stream_{stream.get()} {
  if (length > 1280U << 20) refuse("a length past the default limit");
  const auto data = wire.at_most(length);
  all_arrived_ = data.size() == length;
  stream_.next_in = const_cast<Bytef*>(data.data());
  stream_.avail_in = static_cast<uInt>(data.size());
}

std::uint8_t Inflated::byte() {
  if (next_ == end_ && !refill()) refuse("the zlib data holds too little");
  return chunk_[next_++];
}

void Inflated::finish() {
  if (next_ < end_ || refill()) refuse("the zlib data holds too much");
}

bool Inflated::refill() {
  stream_.next_out = chunk_.data();
  stream_.avail_out = static_cast<uInt>(chunk_.size());
  const int status = inflate(&stream_, Z_SYNC_FLUSH);
  end_ = chunk_.size() - stream_.avail_out;
  next_ = 0;
  if (status != Z_OK && status != Z_BUF_ERROR && status != Z_STREAM_END) corrupt_ = true;
  if (end_ > 0) return true;
  if (corrupt_) refuse("the zlib data is corrupt");
  if (stream_.avail_in > 0) refuse("bytes follow the end of a zlib stream");
  if (!all_arrived_) throw Stop{Verdict::cut_short, "the stream ends within zlib data"};
  return false;
}

}  // namespace deskproto::fuzz::plain
