#pragma once

#include <cstdio>
#include <memory>
#include <string>
#include <string_view>

namespace deskproto {

/// A file that takes the place of the one at its path only once it is whole. A device or a pipe is
/// written to directly, and so is a file in a folder that cannot be written to. Calls throw
/// `Failure`.
class OutputFile {
 public:
  explicit OutputFile(std::string path);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  /// Without `commit`, the old file stays as it was.
  ~OutputFile();

  void write(std::string_view bytes);
  /// Goes back to the start. False for a pipe.
  bool rewind();
  void commit();

 private:
  [[noreturn]] void fail(int error) const;

  std::string path_;
  std::string destination_;  ///< The path, with its links followed.
  std::string temporary_;
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> file_{nullptr, std::fclose};
};

[[noreturn]] void throw_unwritable(const std::string& path, int error);

}  // namespace deskproto
