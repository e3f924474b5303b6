#include "reference_server/backends/x11/capture/capture_thread.hpp"

#include <xcb/damage.h>
#include <xcb/xfixes.h>

#include "reference_server/backends/x11/capture/screen_resizer.hpp"
#include "reference_server/screen/monitor_choice.hpp"

namespace deskproto::server::x11 {

CaptureThread::CaptureThread(const Options& options, Origin& origin, const Notify& notify)
    : x_{options.display},
      monitor_{options.monitor},
      origin_{origin},
      damage_{xcb_generate_id(x_)},
      damage_region_{xcb_generate_id(x_)},
      reader_{x_},
      capture_{*this, options.framerate, notify},
      worker_{x_, *this, notify} {
  x_.require_xfixes();
  damage_event_ = x_.require(xcb_damage_id, "DAMAGE", "following the screen") + XCB_DAMAGE_NOTIFY;
  x_.reply(xcb_damage_query_version_reply, xcb_damage_query_version(x_, 1, 1));
  // One event, and then silence until we collect: a busy screen that nobody watches costs nothing.
  xcb_damage_create(x_, damage_, x_.root(), XCB_DAMAGE_REPORT_LEVEL_NON_EMPTY);
  xcb_xfixes_create_region(x_, damage_region_, 0, nullptr);
  const std::uint32_t events = XCB_EVENT_MASK_STRUCTURE_NOTIFY;
  xcb_change_window_attributes(x_, x_.root(), XCB_CW_EVENT_MASK, &events);
  if (options.size && resize_screen(x_, *options.size, {}) != ResizeOutcome::done) {
    throw Failure{fmt::format("{} cannot take the size {}x{}", name(), options.size->width,
                              options.size->height)};
  }
  capture_.take_first_frame();
}

std::string CaptureThread::name() const {
  return (monitor_.empty() ? "" : fmt::format("monitor {} of ", printable(monitor_))) +
         "X display " + x_.display();
}

void CaptureThread::find_monitor(proto::Size screen) {
  std::vector<std::string> names;
  for (const RandrMonitor& monitor : read_monitors(x_, screen)) {
    const auto name = x_.reply(xcb_get_atom_name_reply, xcb_get_atom_name(x_, monitor.name));
    if (!name || names.emplace_back(xcb_get_atom_name_name(name.get()), name->name_len) != monitor_)
      continue;
    monitor_area_ = monitor.area;
    origin_.x = monitor.area.x;
    origin_.y = monitor.area.y;
    return;
  }
  throw no_such_monitor("X display " + x_.display(), monitor_, names);
}

void CaptureThread::on_event(const xcb_generic_event_t& event) {
  if (type_of(event) == damage_event_) {
    capture_.on_damage();
  } else if (type_of(event) == XCB_CONFIGURE_NOTIFY) {
    // RandR sends this for a change of monitors too.
    capture_.on_layout_change();
    monitor_area_.reset();
  }
}

std::optional<proto::Size> CaptureThread::take_damage(std::vector<proto::Rect>& areas) {
  xcb_damage_subtract(x_, damage_, XCB_NONE, damage_region_);
  const auto region_request = xcb_xfixes_fetch_region(x_, damage_region_);
  const auto geometry = x_.reply(xcb_get_geometry_reply, xcb_get_geometry(x_, x_.root()));
  const auto region = x_.reply(xcb_xfixes_fetch_region_reply, region_request);
  if (!geometry || !region) return std::nullopt;

  const proto::Size screen{geometry->width, geometry->height};
  if (!monitor_.empty() && !monitor_area_) {
    find_monitor(screen);
    areas.push_back(proto::Rect::of(monitor_area_->size()));
  }
  const proto::Point origin = origin_.get();
  const auto count = static_cast<std::size_t>(xcb_xfixes_fetch_region_rectangles_length(&*region));
  for (const auto& part : std::span{xcb_xfixes_fetch_region_rectangles(&*region), count}) {
    areas.push_back({part.x - origin.x, part.y - origin.y, part.width, part.height});
  }
  return monitor_area_ ? monitor_area_->size() : screen;
}

std::shared_ptr<const Monitors> CaptureThread::monitors(proto::Size size, const Monitors& wanted) {
  if (!monitor_.empty()) return PixelSource::monitors(size, wanted);
  monitor_ids_.update(read_monitors(x_, size), wanted);
  return monitor_ids_.monitors();
}

ResizeOutcome CaptureThread::resize(proto::Size size, const Monitors& monitors) {
  return resize_screen(x_, size, monitors);
}

}  // namespace deskproto::server::x11
