#pragma once

#include <map>
#include <utility>
#include <vector>

#include "proto/rdp/event.hpp"

namespace deskproto::replay {

/// The keys and buttons that are down, so that a replay can let go of them.
class HeldInput {
 public:
  void add(const proto::rdp::Event& event) {
    using namespace proto::rdp;
    const auto key = [&](auto release, int code) {
      const bool down = std::exchange(release.down, false);
      note({event.index(), code}, down, release);
    };
    const auto buttons = [&](auto pointer, std::initializer_list<std::uint16_t> bits) {
      for (const std::uint16_t bit : bits) {
        if ((pointer.flags & bit) == 0) continue;
        note({event.index(), bit}, (pointer.flags & pointer.down) != 0,
             decltype(pointer){bit, pointer.x, pointer.y});
      }
    };
    proto::match(
        event, [&](const KeyEvent& m) { key(m, m.extended ? -m.scancode : m.scancode); },
        [&](const UnicodeEvent& m) { key(m, m.unit); },
        [&](const PointerEvent& m) {
          if ((m.flags & (PointerEvent::wheel | PointerEvent::sideways_wheel)) != 0) return;
          buttons(m, {PointerEvent::left, PointerEvent::right, PointerEvent::middle});
        },
        [&](const ExtendedPointerEvent& m) {
          buttons(m, {ExtendedPointerEvent::back, ExtendedPointerEvent::forward});
        });
  }

  std::vector<proto::rdp::Event> releases() const {
    std::vector<proto::rdp::Event> events;
    events.reserve(releases_.size());
    for (const auto& [which, release] : releases_) events.push_back(release);
    return events;
  }

 private:
  using Which = std::pair<std::size_t, int>;

  void note(Which which, bool down, const proto::rdp::Event& release) {
    releases_.erase(which);
    if (down) releases_.emplace(which, release);
  }

  std::map<Which, proto::rdp::Event> releases_;
};

}  // namespace deskproto::replay
