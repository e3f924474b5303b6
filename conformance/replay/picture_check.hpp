#pragma once

#include "conformance/replay/viewer.hpp"

namespace deskproto::replay {

/// Compares the screen in the viewer's present encodings with the server's own Raw picture.
void check_picture(Viewer& viewer, Scorecard& scorecard);

}  // namespace deskproto::replay
