#pragma once

#include "reference_server/screen/frame.hpp"

namespace deskproto::server::screen {

/// One that every viewer can take, from premultiplied pixels that lie in one block.
Cursor make_cursor(proto::PictureView picture, proto::Point hotspot);

/// `cursor` on a square of `side` pixels, or an empty one if none of it shows. Transparent margins
/// are cut off, and it is scaled down only if it is then still too large.
Cursor fit_cursor(const Cursor& cursor, int side);

}  // namespace deskproto::server::screen
