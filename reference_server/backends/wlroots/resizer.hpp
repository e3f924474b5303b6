#pragma once

#include <string>

#include "proto/picture.hpp"

namespace deskproto::server::wlroots {

/// Gives one output a mode of that size, and says whether the compositor agreed. Throws `Failure`.
bool set_mode(const std::string& display, const std::string& output_name, proto::Size size);

}  // namespace deskproto::server::wlroots
