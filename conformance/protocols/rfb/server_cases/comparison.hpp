#pragma once

#include <array>
#include <functional>
#include <optional>

#include "conformance/protocols/rfb/server_cases/run.hpp"

namespace deskproto::rfb::server_cases {

/// For red, green and blue, out of 255.
using Tolerance = std::array<int, 3>;

bool alike(proto::Pixel a, proto::Pixel b, const Tolerance& tolerance);

/// What rounding, cutting off or dithering to `format` may change.
Tolerance one_step_of(const proto::rfb::PixelFormat& format);

/// In what way a picture must be like the server's Raw one.
struct Likeness {
  std::optional<proto::rfb::PixelFormat> raw_format;  ///< The natural one, if none is given.
  std::optional<proto::Rect> area;                    ///< The whole screen, if none is given.
  Tolerance tolerance{};
  /// For lossy encodings: compares the mean colours of squares, and not single pixels.
  bool averaged = false;
  bool grey = false;  ///< Compares brightness only.
};

/// Throws `Fault` if what `take_picture` gives is unlike the server's Raw picture. To tell a
/// fault from a screen that moves, it takes both many times: a pixel counts only if it is the same
/// in every Raw picture, and wrong in every other.
void require_likeness(Run& run, const Likeness& likeness,
                      const std::function<pixels::Picture()>& take_picture);

/// Whether any pixel is far enough from grey to show a mix-up of channels at this tolerance.
bool has_colour(const pixels::Picture& picture, const Tolerance& tolerance);

}  // namespace deskproto::rfb::server_cases
