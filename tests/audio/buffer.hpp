#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "proto/wire/bytes.hpp"

namespace deskproto::test {

using Buffer = std::vector<std::uint8_t>;

inline void append(Buffer& to, proto::Bytes bytes) {
  to.insert(to.end(), bytes.begin(), bytes.end());
}

/// Pairs of digits, with any spaces between them.
inline Buffer hex(std::string_view digits) {
  Buffer bytes;
  for (std::size_t i = 0; i < digits.size(); ++i) {
    if (digits[i] == ' ') continue;
    bytes.push_back(
        static_cast<std::uint8_t>(std::stoi(std::string{digits.substr(i++, 2)}, {}, 16)));
  }
  return bytes;
}

}  // namespace deskproto::test
