#pragma once

#include <cstdint>

#include "proto/picture.hpp"

namespace deskproto::pixels {

/// Keeps the time spent on drawing in proportion to the bytes that ask for it.
class PixelBudget {
 public:
  static constexpr const char* overrun = "it draws over 65536 pixels for each of its bytes";

  void earn(std::uint64_t bytes) { earned_ += bytes << 16; }
  /// Says whether there was enough. Once there was not, there never is.
  bool spend(proto::Size size) {
    spent_ += size.area();
    overrun_ = overrun_ || spent_ > earned_;
    return !overrun_;
  }

 private:
  std::uint64_t earned_ = std::uint64_t{1} << 30;  ///< Four of the largest screens.
  std::uint64_t spent_ = 0;
  bool overrun_ = false;
};

}  // namespace deskproto::pixels
