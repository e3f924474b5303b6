#pragma once

#include <functional>
#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "reference_server/screen/frame.hpp"

namespace deskproto::server::screen {

/// What a back end tells the event loop, from any thread.
namespace notice {

struct NewFrame {
  std::shared_ptr<const Frame> frame;
  Change change;
  std::shared_ptr<const Monitors> monitors;
  std::optional<std::uint64_t> resize_ticket;  ///< The request that this frame's size fulfils.
};
struct Refreshed {
  std::uint64_t ticket;
  std::shared_ptr<const Frame>
      frame;  ///< That of the last `NewFrame`, which may have been released.
};
struct NotResized {
  std::uint64_t ticket;
  ResizeOutcome outcome;
};
struct CursorShape {
  std::shared_ptr<const Cursor> cursor;
};
struct PointerMoved {
  proto::Point position;
  std::uint64_t mover;
};
struct Bell {};
struct Clipboard {
  std::shared_ptr<const std::string> text;  ///< Null when it holds nothing that we have read.
  std::uint64_t owner;
};
struct Lost {
  std::string reason;
};

}  // namespace notice

using Notice =
    std::variant<notice::NewFrame, notice::Refreshed, notice::NotResized, notice::CursorShape,
                 notice::PointerMoved, Leds, notice::Bell, notice::Clipboard, notice::Lost>;
using Notify = std::function<void(Notice)>;

}  // namespace deskproto::server::screen
