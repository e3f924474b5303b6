#include "support/state_folder.hpp"

#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <system_error>

#include "support/descriptor.hpp"

namespace deskproto {

namespace fs = std::filesystem;

std::string usual_state_folder() {
  const char* state = std::getenv("XDG_STATE_HOME");
  if (state != nullptr && *state == '/') return fs::path{state} / "deskproto";
  const char* home = std::getenv("HOME");
  return home != nullptr && *home != 0 ? fs::path{home} / ".local/state/deskproto" : fs::path{};
}

void keep_file(const std::string& path, std::string_view text, IfPresent policy) {
  fs::create_directories(fs::path{path}.parent_path());
  std::string temporary = path + ".XXXXXX";
  const Descriptor file{mkstemp(temporary.data())};
  if (!file) throw std::system_error{errno, std::generic_category()};
  errno = ENOSPC;  // A short write sets none.
  const auto publish = policy == IfPresent::replace ? std::rename : link;
  const bool made = write(file.get(), text.data(), text.size()) == std::ssize(text) &&
                    fsync(file.get()) == 0 &&
                    (publish(temporary.c_str(), path.c_str()) == 0 || errno == EEXIST);
  const int error = errno;
  unlink(temporary.c_str());
  if (!made) throw std::system_error{error, std::generic_category()};
}

}  // namespace deskproto
