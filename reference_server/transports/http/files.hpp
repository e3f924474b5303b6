#pragma once

#include <string>
#include <string_view>

#include "proto/http/head.hpp"
#include "reference_server/transports/http/reply.hpp"

namespace deskproto::server::http {

/// The `Content-Type` for a file, by its extension.
std::string_view media_type(std::string_view path);

/// Serves the regular files under a folder, and `index.html` for a folder. Nothing whose name
/// begins with a dot is served, and nothing outside the folder, even through a link.
class Files {
 public:
  /// Throws `Failure`.
  explicit Files(const std::string& folder);

  Reply operator()(const proto::http::Request& request) const;
  /// Whether some request would get the file that has this path on this machine.
  bool serves(const std::string& file) const;

 private:
  std::string root_;  ///< Resolved, and ending in a slash.
};

}  // namespace deskproto::server::http
