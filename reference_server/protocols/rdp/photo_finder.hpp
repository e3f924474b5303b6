#pragma once

#include "reference_server/protocols/rdp/batch.hpp"

namespace deskproto::server::rdp {

/// The part of `changed` that looks like a photograph or a film, with even edges. It is empty if
/// that part is too small to be worth a frame of video. A narrow link takes `even_small` parts.
Damage::Set find_photos(proto::PictureView screen, const Damage::Set& changed, bool even_small);

}  // namespace deskproto::server::rdp
