#pragma once

#include <functional>
#include <memory>
#include <string>

#include "proto/picture.hpp"

namespace deskproto::reports {

/// The evidence for a failure about pixels: three PNG files of one part of the screen.
struct Pictures {
  proto::Size screen;
  proto::Rect area;
  std::string expected;
  std::string actual;
  std::string difference;
};

/// Whether a pixel counts against the server. One may differ and not count: it moves, or is lossy.
using IsWrong = std::function<bool(int x, int y)>;

/// Keeps a part of bounded size, where the most pixels are wrong. Without `is_wrong`, every pixel
/// that differs is. Null if the two pictures have no place in common.
std::shared_ptr<const Pictures> pictures_of(proto::PictureView expected, proto::PictureView actual,
                                            const IsWrong& is_wrong = {});

}  // namespace deskproto::reports
