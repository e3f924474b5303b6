#include "support/output_file.hpp"

#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>
#include <system_error>
#include <utility>

#include "support/failure.hpp"

namespace deskproto {

namespace fs = std::filesystem;

void throw_unwritable(const std::string& path, int error) {
  throw Failure{fmt::format("cannot write '{}': {}; give another file", path,
                            std::generic_category().message(error))};
}

OutputFile::OutputFile(std::string path) : path_{std::move(path)} {
  struct stat old{};
  const bool exists = stat(path_.c_str(), &old) == 0;
  if (exists && access(path_.c_str(), W_OK) != 0) fail(errno);
  // What lies under /dev, such as /dev/stdout, may lead to a file that is open elsewhere.
  if (!exists ||
      (S_ISREG(old.st_mode) && !path_.starts_with("/dev/std") && !path_.starts_with("/dev/fd/"))) {
    std::error_code error;
    const fs::path destination = fs::weakly_canonical(path_, error);
    destination_ = destination;
    const std::string name =
        destination.parent_path() /
        fmt::format(".deskproto-{}-{}", getpid(), std::hash<std::string>{}(path_));
    file_.reset(std::fopen(name.c_str(), "wxe"));
    if (file_) {
      temporary_ = name;
      if (exists) fchmod(fileno(file_.get()), old.st_mode & ALLPERMS);
      return;
    }
    if (errno != EACCES && errno != EROFS) fail(errno);
  }
  file_.reset(std::fopen(path_.c_str(), "we"));
  if (!file_) fail(errno);
}

OutputFile::~OutputFile() {
  if (!temporary_.empty()) unlink(temporary_.c_str());
}

void OutputFile::write(std::string_view bytes) {
  if (std::fwrite(bytes.data(), 1, bytes.size(), file_.get()) != bytes.size()) fail(errno);
}

bool OutputFile::rewind() {
  if (std::fflush(file_.get()) != 0) fail(errno);
  return std::fseek(file_.get(), 0, SEEK_SET) == 0;
}

void OutputFile::commit() {
  if (std::fclose(file_.release()) != 0) fail(errno);
  if (temporary_.empty()) return;
  std::error_code error;
  fs::rename(temporary_, destination_, error);
  // A file that is mounted into a container cannot be replaced.
  if (error == std::errc::device_or_resource_busy) {
    fs::copy_file(temporary_, destination_, fs::copy_options::overwrite_existing, error);
  }
  if (error) fail(error.value());
}

void OutputFile::fail(int error) const { throw_unwritable(path_, error); }

}  // namespace deskproto
