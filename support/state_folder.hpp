#pragma once

#include <string>
#include <string_view>

namespace deskproto {

/// `$XDG_STATE_HOME/deskproto`, or its default. Empty if there is no home either.
std::string usual_state_folder();

enum class IfPresent { leave, replace };

/// Makes a file that appears whole and for its owner alone, and its folder. Throws
/// `std::system_error`.
void keep_file(const std::string& path, std::string_view text, IfPresent policy);

}  // namespace deskproto
