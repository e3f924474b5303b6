#pragma once

// The targets for what the layers are built of, each of which needs no desktop.

#include "fuzz/target.hpp"

namespace deskproto::fuzz {

/// However a link answers, its sender must be left a way to go on.
void pacing(proto::Bytes input);
/// Two sessions with the same logins, and no `fault` in their settings, must come together.
void settings(proto::Bytes input);
/// What precedes an error in a text can be typed.
void keys(proto::Bytes input);

}  // namespace deskproto::fuzz
