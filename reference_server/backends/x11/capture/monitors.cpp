#include "reference_server/backends/x11/capture/monitors.hpp"

#include <xcb/randr.h>

#include <algorithm>
#include <utility>

namespace deskproto::server::x11 {

bool has_randr(const Connection& x, std::uint32_t minor) {
  if (!x.has(xcb_randr_id)) return false;
  const auto version = x.reply(xcb_randr_query_version_reply, xcb_randr_query_version(x, 1, 5));
  return version && (version->major_version > 1 || version->minor_version >= minor);
}

std::vector<RandrMonitor> read_monitors(const Connection& x, proto::Size size) {
  constexpr std::size_t most_monitors = 255;
  constexpr std::uint8_t only_lit = 1;
  std::vector<RandrMonitor> monitors;
  const auto reply = has_randr(x, 5) ? x.reply(xcb_randr_get_monitors_reply,
                                               xcb_randr_get_monitors(x, x.root(), only_lit))
                                     : nullptr;
  if (reply) {
    for (auto each = xcb_randr_get_monitors_monitors_iterator(reply.get());
         each.rem > 0 && monitors.size() < most_monitors; xcb_randr_monitor_info_next(&each)) {
      const xcb_randr_monitor_info_t& info = *each.data;
      const proto::Rect area =
          intersection({info.x, info.y, info.width, info.height}, proto::Rect::of(size));
      if (!area.empty()) monitors.push_back({info.name, area, info.automatic != 0});
    }
  }
  if (monitors.empty()) monitors.push_back({.area = proto::Rect::of(size)});
  return monitors;
}

bool same_areas(std::span<const RandrMonitor> present, const Monitors& wanted) {
  return present.size() == wanted.size() && std::ranges::all_of(wanted, [&](const Monitor& each) {
           return std::ranges::count(present, each.area, &RandrMonitor::area) ==
                  std::ranges::count(wanted, each.area, &Monitor::area);
         });
}

void MonitorIds::update(std::vector<RandrMonitor> present, const Monitors& wanted) {
  const Monitors next = same_areas(present, wanted) ? wanted : identify(present);
  for (auto place = present.begin(); const Monitor& monitor : next) {
    std::iter_swap(place,
                   std::ranges::find(place, present.end(), monitor.area, &RandrMonitor::area));
    ++place;
  }
  if (std::ranges::is_permutation(next, *monitors_)) return;
  monitors_ = std::make_shared<Monitors>(next);
  known_ = std::move(present);
}

Monitors MonitorIds::identify(std::span<const RandrMonitor> present) const {
  Monitors next;
  std::uint32_t new_id = 0;
  for (const RandrMonitor& monitor : present) {
    // A lone monitor stays the same one when its output is switched off and on.
    const auto known = present.size() == 1 && known_.size() == 1
                           ? known_.begin()
                           : std::ranges::find(known_, monitor.name, &RandrMonitor::name);
    Monitor identified;
    if (known != known_.end()) {
      identified = (*monitors_)[static_cast<std::size_t>(known - known_.begin())];
    }
    if (known == known_.end() || std::ranges::count(next, identified.id, &Monitor::id) > 0) {
      while (std::ranges::count(*monitors_, ++new_id, &Monitor::id) > 0) continue;
      identified = {.id = new_id};
    }
    identified.area = monitor.area;
    next.push_back(identified);
  }
  return next;
}

}  // namespace deskproto::server::x11
