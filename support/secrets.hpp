#pragma once

#include <string>
#include <string_view>

#include "proto/wire/bytes.hpp"

namespace deskproto {

// All of these throw `Failure`.

void random_bytes(proto::MutableBytes out);
/// Eight characters, which is all that VNC Authentication uses, with none that look alike.
std::string generate_password();
/// Over 128 bits, in characters that need no escaping in a URL, a cookie or a shell.
std::string generate_token();

/// The first line of a text file, as UTF-8, without a byte-order mark or a line ending. `what`
/// names the secret in errors.
std::string read_secret_file(const std::string& path, std::string_view what = "password");

struct StoredPasswords {
  std::string full;
  std::string view_only;  ///< Empty if there is none.
};
/// A file made by `vncpasswd`.
StoredPasswords read_vncpasswd_file(const std::string& path);

}  // namespace deskproto
