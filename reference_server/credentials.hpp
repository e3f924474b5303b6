#pragma once

#include <optional>
#include <string>

#include "reference_server/options.hpp"

namespace deskproto::server {

struct Secret {
  std::string value;
  bool generated = false;  ///< So it must be shown, once.
};

/// Both are absent under `--no-auth`, and the token is if there is no HTTP port.
struct Credentials {
  std::optional<Secret> password;
  std::optional<Secret> token;
  // For guests. Each may be empty.
  std::string view_password{};
  std::string view_token{};
  std::string turn_secret{};  ///< Empty without a relay.
};

/// Reads the secrets that were given, and makes the others. Throws `Failure`.
Credentials load_credentials(const Options& options);

}  // namespace deskproto::server
