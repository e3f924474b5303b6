#pragma once

#include <cstdint>
#include <cstdio>
#include <memory>
#include <string>
#include <utility>
#include <vector>

namespace deskproto::server::http {

struct Reply {
  int status = 200;
  std::string body{};
  std::string content_type = "text/plain; charset=utf-8";
  std::vector<std::pair<std::string, std::string>> headers{};
  /// If set, takes the place of `body`, and is read as the connection drains.
  std::shared_ptr<std::FILE> file{};
  std::uint64_t file_size = 0;
};

}  // namespace deskproto::server::http
