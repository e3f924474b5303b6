#pragma once

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <string>
#include <string_view>

#include "tests/catch.hpp"

/// A folder that goes away with all that is in it.
class Scratch {
 public:
  Scratch() { REQUIRE(mkdtemp(folder_.data()) != nullptr); }
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch() {
    std::error_code ignored;
    std::filesystem::remove_all(folder_, ignored);
  }

  std::string path(const std::string& name) const { return folder_ + "/" + name; }
  std::string write(std::string_view content) const {
    std::ofstream{path("file"), std::ios::binary} << content;
    return path("file");
  }

 private:
  std::string folder_ = std::filesystem::temp_directory_path() / "deskproto-XXXXXX";
};

/// The message of what `action` throws, or nothing.
template <class Action>
std::string failure_of(Action action) {
  try {
    action();
  } catch (const std::runtime_error& error) {
    return error.what();
  }
  return {};
}

#define CHECK_MENTIONS(text, part)                          \
  do {                                                      \
    const std::string whole_text = (text);                  \
    CAPTURE(whole_text);                                    \
    CHECK(whole_text.find(part) != std::string_view::npos); \
  } while (false)
