#pragma once

#include <unistd.h>

#include <array>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <stdexcept>
#include <string>
#include <vector>

#include "tests/audio/buffer.hpp"

namespace deskproto::test {

/// What `command` prints when given `input`. Throws if it fails.
inline Buffer filter(const std::string& command, proto::Bytes input = {}) {
  std::FILE* const file = std::tmpfile();
  if (file == nullptr) throw std::runtime_error{"no temporary file"};
  if (!input.empty()) std::fwrite(input.data(), 1, input.size(), file);
  std::fseek(file, 0, SEEK_SET);
  std::FILE* const pipe =  // NOLINTNEXTLINE(bugprone-command-processor): the test wrote it.
      popen((command + " </dev/fd/" + std::to_string(fileno(file))).c_str(), "r");
  Buffer output;
  std::array<std::uint8_t, 65536> block{};
  while (pipe != nullptr) {
    const std::size_t size = std::fread(block.data(), 1, block.size(), pipe);
    append(output, proto::Bytes{block}.first(size));
    if (size < block.size()) break;
  }
  std::fclose(file);
  if (pipe == nullptr || pclose(pipe) != 0) throw std::runtime_error{"failed: " + command};
  return output;
}

/// The output of ffmpeg, which must find no fault in its input, as native numbers.
template <class T = std::uint8_t>
std::vector<T> ffmpeg(const std::string& arguments, proto::Bytes input = {}) {
  const Buffer output = filter("ffmpeg -v error -xerror " + arguments + " -", input);
  std::vector<T> values(output.size() / sizeof(T));
  if (!values.empty()) std::memcpy(values.data(), output.data(), values.size() * sizeof(T));
  return values;
}

}  // namespace deskproto::test
