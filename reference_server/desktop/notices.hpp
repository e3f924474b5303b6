#pragma once

#include <functional>
#include <mutex>
#include <utility>
#include <variant>
#include <vector>

#include "reference_server/desktop/desktop.hpp"

namespace deskproto::desktop {

/// What the threads that talk to the X server tell the event loop.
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

/// A queue between threads that stops allocating once it has grown.
template <class Item>
class Mailbox {
 public:
  /// Says whether the box was empty, in which case its reader needs waking.
  bool put(Item item) {
    const std::lock_guard lock{mutex_};
    items_.push_back(std::move(item));
    return items_.size() == 1;
  }

  /// Replaces the contents of `batch` with all that waits.
  void take(std::vector<Item>& batch) {
    batch.clear();
    const std::lock_guard lock{mutex_};
    items_.swap(batch);
  }

 private:
  std::mutex mutex_;
  std::vector<Item> items_;
};

}  // namespace deskproto::desktop
