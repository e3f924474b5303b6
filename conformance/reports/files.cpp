#include "conformance/reports/files.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdio>
#include <filesystem>
#include <memory>
#include <system_error>

#include "support/byte_order_mark.hpp"
#include "support/failure.hpp"
#include "support/output_file.hpp"

namespace deskproto::reports {
namespace {

constexpr std::size_t largest_text = 16U << 20;

void require_one_writable(const std::string& path) {
  if (struct stat status{}; stat(path.c_str(), &status) == 0) {
    if (S_ISDIR(status.st_mode)) throw_unwritable(path, EISDIR);
    if (access(path.c_str(), W_OK) != 0) throw_unwritable(path, errno);
    return;
  }
  const int file = open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL, 0600);
  if (file < 0) throw_unwritable(path, errno);
  close(file);
  unlink(path.c_str());
}

}  // namespace

void write_file(const std::string& path, std::string_view text) {
  if (path != standard_output) {
    OutputFile file{path};
    file.write(text);
    file.commit();
  } else if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size() ||
             std::fflush(stdout) != 0) {
    throw_unwritable(path, errno);
  }
}

bool same_file(const std::string& a, const std::string& b) {
  namespace fs = std::filesystem;
  if (a.empty() || b.empty() || a == "/dev/null") return false;
  if (a == standard_output || b == standard_output) return a == b;
  std::error_code error;
  if (fs::equivalent(a, b, error)) return true;
  const fs::path first = fs::weakly_canonical(fs::absolute(a, error), error);
  return !error && first == fs::weakly_canonical(fs::absolute(b, error), error);
}

void require_writable(std::initializer_list<std::string> paths) {
  for (const auto* path = paths.begin(); path != paths.end(); ++path) {
    if (!path->empty() && *path != standard_output) require_one_writable(*path);
    for (const auto* earlier = paths.begin(); earlier != path; ++earlier) {
      if (!same_file(*earlier, *path)) continue;
      throw Failure{fmt::format("two reports would go to '{}'; give each its own file", *path)};
    }
  }
}

std::string read_text(const std::string& path) {
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file{std::fopen(path.c_str(), "r"),
                                                             std::fclose};
  if (!file) throw Failure{std::generic_category().message(errno)};
  std::string text;
  for (std::array<char, 4096> block{}; std::feof(file.get()) == 0;) {
    text.append(block.data(), std::fread(block.data(), 1, block.size(), file.get()));
    if (std::ferror(file.get()) != 0) throw Failure{std::generic_category().message(errno)};
    if (text.size() > largest_text) throw Failure{"it is too large"};
  }
  // Only a mark by itself is short enough to leave nothing.
  std::string decoded = without_byte_order_mark(text);
  if (decoded.empty() && text.size() > 3) throw Failure{"it is not valid UTF-16"};
  return decoded;
}

}  // namespace deskproto::reports
