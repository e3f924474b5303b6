#pragma once

// Reads RDP 8's bulk compression a bit at a time, by the table in MS-RDPEGFX 3.1.9.1.2.

#include <cstddef>
#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "proto/wire/reader.hpp"

namespace deskproto::testing {

/// It takes only what is well formed, and throws on the rest.
class Expander {
 public:
  std::vector<std::uint8_t> expand(proto::Bytes message) {
    using namespace proto::wire::integers;
    const auto start = static_cast<std::ptrdiff_t>(history_.size());
    proto::wire::Reader in{message};
    if (in.read(u8) == 0xE0) {
      segment(in.rest());
    } else {
      std::size_t count = in.read(u16le);
      for (in.take(4); count > 0; --count) segment(in.take(in.read(u32le)));
    }
    return {history_.begin() + start, history_.end()};
  }

 private:
  struct Token {
    std::size_t base = 0;
    int bits = 0;
    bool is_match = false;
  };

  void segment(proto::Bytes bytes) {
    static const std::map<std::string, Token> tokens{{"0", {0, 8}},
                                                     {"10001", {0, 5, true}},
                                                     {"10010", {32, 7, true}},
                                                     {"10011", {160, 9, true}},
                                                     {"10100", {672, 10, true}},
                                                     {"10101", {1696, 12, true}},
                                                     {"101100", {5792, 14, true}},
                                                     {"101101", {22176, 15, true}},
                                                     {"1011100", {54944, 18, true}},
                                                     {"1011101", {317088, 20, true}},
                                                     {"10111100", {1365664, 20, true}},
                                                     {"11000", {0x00}},
                                                     {"11001", {0x01}},
                                                     {"110100", {0x02}},
                                                     {"110101", {0x03}},
                                                     {"110110", {0xFF}},
                                                     {"1101110", {0x04}},
                                                     {"1101111", {0x05}},
                                                     {"1110000", {0x06}},
                                                     {"1110001", {0x07}},
                                                     {"1110010", {0x08}},
                                                     {"1110011", {0x09}},
                                                     {"1110100", {0x0A}},
                                                     {"1110101", {0x0B}},
                                                     {"1110110", {0x3A}},
                                                     {"1110111", {0x3B}},
                                                     {"1111000", {0x3C}},
                                                     {"1111001", {0x3D}},
                                                     {"1111010", {0x3E}},
                                                     {"1111011", {0x3F}},
                                                     {"1111100", {0x40}},
                                                     {"1111101", {0x80}},
                                                     {"11111100", {0x0C}},
                                                     {"11111101", {0x38}},
                                                     {"11111110", {0x39}},
                                                     {"11111111", {0x66}}};
    data_.assign(bytes.begin() + 1, bytes.end());
    if ((bytes[0] & 0x20) == 0)
      return void(history_.insert(history_.end(), data_.begin(), data_.end()));
    const std::size_t end = (data_.size() - 1) * 8 - data_.back();
    std::string code;
    for (place_ = 0; place_ < end;) {
      code += take(1) == 0 ? '0' : '1';
      const auto found = tokens.find(code);
      if (found == tokens.end()) continue;
      code.clear();
      const std::size_t value = found->second.base + take(found->second.bits);
      found->second.is_match ? copy(value) : history_.push_back(static_cast<std::uint8_t>(value));
    }
  }

  void copy(std::size_t distance) {
    int bits = 1;
    while (take(1) != 0) ++bits;
    for (std::size_t length = bits == 1 ? 3 : (std::size_t{1} << bits) + take(bits); length > 0;
         --length) {
      history_.push_back(history_.at(history_.size() - distance));
    }
  }

  std::size_t take(int bits) {
    std::size_t value = 0;
    for (; bits > 0; --bits, ++place_)
      value = value << 1 | (std::size_t{data_.at(place_ / 8)} >> (7 - place_ % 8) & 1);
    return value;
  }

  std::vector<std::uint8_t> history_;
  std::vector<std::uint8_t> data_;
  std::size_t place_ = 0;
};

}  // namespace deskproto::testing
