#pragma once

// The steps of `deskproto do`, and the reading of them.

#include <chrono>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "proto/picture.hpp"

namespace deskproto::automation {

enum class Verb : std::uint8_t {
  type,
  key,
  move,
  click,
  drag,
  scroll,
  copy,
  clipboard,
  resize,
  wait_change,
  wait_still,
  expect,
  screenshot,
  sleep
};

struct Step {
  Verb verb{};
  std::string label{};  ///< Such as `step 3 (move)`. It has no text, which may be a password.
  std::string text{};   ///< Or the keys, or the file.
  proto::Point point{};
  proto::Size size{};
  int number = 0;  ///< The button from 1, or the clicks.
  std::chrono::milliseconds duration{};
};

// Both throw `Failure` at the first mistake, and say where it is.

/// From the words of a command line.
std::vector<Step> parse_words(std::span<const std::string> words);
/// From text that has one step a line.
std::vector<Step> parse_lines(std::string_view text);

}  // namespace deskproto::automation
