#pragma once

#include <cstddef>
#include <initializer_list>
#include <string>
#include <string_view>

namespace deskproto::reports {

/// In place of a path.
inline constexpr std::string_view standard_output = "-";

// These throw `Failure`.

/// If it cannot be written to its end, the old file stays.
void write_file(const std::string& path, std::string_view text);
/// Finds a bad path, or one that is given twice, before a run rather than after it. Files stay as
/// they were, and empty paths are passed over.
void require_writable(std::initializer_list<std::string> paths);
/// Whether two paths lead to one file, which need not exist yet.
bool same_file(const std::string& a, const std::string& b);

/// Without a byte-order mark. The failure says only why, for the caller to say of what.
std::string read_text(const std::string& path);

}  // namespace deskproto::reports
