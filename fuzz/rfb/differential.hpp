#pragma once

#include "proto/picture.hpp"
#include "proto/rfb/encoding.hpp"
#include "proto/rfb/pixel_format.hpp"
#include "proto/wire/bytes.hpp"

namespace deskproto::fuzz {

/// Gives `stream`, which follows ServerInit, to the library's client and to the plain one. They
/// must draw the same rectangles, and then come to the same verdict.
void compare_with_plain(proto::Bytes stream, proto::rfb::Encoding listed,
                        const proto::rfb::PixelFormat& format, proto::Size screen);

}  // namespace deskproto::fuzz
