#pragma once

// What viewers have a back end do.

#include <atomic>
#include <cstdint>
#include <memory>
#include <string>
#include <variant>

#include "proto/picture.hpp"

namespace deskproto::server::screen {

/// A key as a viewer names it. Either part may be 0.
struct KeyName {
  std::uint32_t keysym = 0;
  std::uint32_t xt_code = 0;  ///< The XT scancode, with an E0 prefix as bit 7.
};

namespace command {

struct Key {
  KeyName name;
  bool down;
};
struct Point {
  proto::Point position;
  std::uint16_t buttons;
};
struct Copy {
  std::string utf8;
};
struct Suspend {};
struct Leave {};

}  // namespace command

using Action =
    std::variant<command::Key, command::Point, command::Copy, command::Suspend, command::Leave>;

/// A controller, as long as it or any of its commands lasts.
struct Sender {
  explicit Sender(std::uint64_t number) : id{number} {}

  const std::uint64_t id;
  std::atomic<std::size_t> backlog =
      0;  ///< How much of its input the back end has yet to carry out.
  std::atomic<bool> holding = false;
  // These belong to the back end.
  std::uint64_t round = 0;
  std::size_t done_in_round = 0;
};

struct Command {
  std::shared_ptr<Sender> sender;
  Action action;
};

}  // namespace deskproto::server::screen
