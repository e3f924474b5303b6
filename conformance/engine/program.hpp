#pragma once

#include <sys/types.h>

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "support/descriptor.hpp"

namespace deskproto::engine {

/// `text` with each `{port}` replaced.
std::string with_port(std::string text, std::uint16_t port);
/// One on loopback that nothing listens on at the moment. Throws `Failure`.
std::uint16_t free_port();

/// A shell command of the user's, with all that it starts, even in the background. All of that ends
/// with it, or with this program. Only one may exist at a time.
class Program {
 public:
  /// `variables` are added to the environment, each as `NAME=VALUE`. Throws `Failure`.
  explicit Program(const std::string& command, const std::vector<std::string>& variables = {});
  Program(const Program&) = delete;
  Program& operator=(const Program&) = delete;
  ~Program();

  /// Such as `it exited with status 1`. Empty while it runs.
  std::string fate();
  /// Whether it has ended by a signal that means a crash.
  bool crashed();
  /// The last lines that it wrote to either stream.
  std::string output();

 private:
  /// False once no process is left.
  bool reap();

  Descriptor log_;
  pid_t leader_ = 0;
  std::optional<int> status_;
};

}  // namespace deskproto::engine
