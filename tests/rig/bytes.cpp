#include "tests/rig/bytes.hpp"

#include <zlib.h>

#include <algorithm>
#include <array>
#include <stdexcept>

namespace deskproto::testing {

namespace {

constexpr std::string_view digits = "0123456789abcdef";

Buffer word_from_hex(std::string_view word) {
  if (word.size() % 2 != 0 || word.find_first_not_of(digits) != std::string_view::npos) {
    throw std::invalid_argument{"not whole bytes in hexadecimal: " + std::string{word}};
  }
  Buffer bytes;
  for (std::size_t i = 0; i < word.size(); i += 2) {
    bytes.push_back(
        static_cast<std::uint8_t>(digits.find(word[i]) * 16 + digits.find(word[i + 1])));
  }
  return bytes;
}

template <class Step>
Buffer pump(z_stream& stream, proto::Bytes input, Step step) {
  stream.next_in = const_cast<Bytef*>(input.data());
  stream.avail_in = static_cast<uInt>(input.size());
  Buffer output;
  std::array<std::uint8_t, 4096> window{};
  do {
    stream.next_out = window.data();
    stream.avail_out = window.size();
    step();
    output.insert(output.end(), window.data(), stream.next_out);
  } while (stream.avail_out == 0);
  return output;
}

}  // namespace

Buffer from_hex(std::string_view text) {
  Buffer bytes;
  while (!text.empty()) {
    const bool quoted = text.front() == '\'';
    if (quoted) text.remove_prefix(1);
    const std::string_view word = text.substr(0, text.find(quoted ? '\'' : ' '));
    text.remove_prefix(std::min(word.size() + 1, text.size()));
    if (quoted) {
      bytes.insert(bytes.end(), word.begin(), word.end());
      continue;
    }
    const std::size_t star = word.find('*');
    const Buffer unit = word_from_hex(word.substr(0, star));
    auto count =
        star == std::string_view::npos ? 1 : std::stoul(std::string{word.substr(star + 1)});
    while (count-- > 0) bytes.insert(bytes.end(), unit.begin(), unit.end());
  }
  return bytes;
}

std::string to_hex(proto::Bytes bytes) {
  std::string text(2 * bytes.size(), ' ');
  for (std::size_t i = 0; i < bytes.size(); ++i) {
    text[2 * i] = digits[bytes[i] / 16];
    text[2 * i + 1] = digits[bytes[i] % 16];
  }
  return text;
}

std::string hex_number(std::int64_t value, int bytes) {
  std::string text;
  for (int i = 2 * bytes; i-- > 0;) text += digits[static_cast<std::size_t>(value >> 4 * i & 15)];
  return text + ' ';
}

ZlibWriter::ZlibWriter(int level)
    : stream_{new z_stream{}, [](z_stream* stream) {
                deflateEnd(stream);
                delete stream;
              }} {
  // The least memory, since fuzzers make one for each input.
  deflateInit2(stream_.get(), level, Z_DEFLATED, 12, 2, Z_DEFAULT_STRATEGY);
}

Buffer ZlibWriter::deflate(proto::Bytes bytes, bool last) {
  return pump(*stream_, bytes, [&] { ::deflate(stream_.get(), last ? Z_FINISH : Z_SYNC_FLUSH); });
}

Buffer zlib_inflate(proto::Bytes bytes) {
  z_stream stream{};
  inflateInit(&stream);
  Buffer output = pump(stream, bytes, [&] { inflate(&stream, Z_SYNC_FLUSH); });
  inflateEnd(&stream);
  return output;
}

}  // namespace deskproto::testing
