#include "reference_server/backends/x11/capture/screen_resizer.hpp"

#include <xcb/randr.h>
#include <xcb/xcbext.h>

#include <algorithm>
#include <array>
#include <span>
#include <utility>

#include "reference_server/backends/x11/capture/monitors.hpp"
#include "support/log.hpp"

namespace deskproto::server::x11 {
namespace {

constexpr std::string_view own_prefix = "deskproto-";
constexpr std::uint32_t refresh_rate = 60;

using Resources = xcb_randr_get_screen_resources_current_reply_t;

/// The dots per inch stay as they were, so that text keeps its size.
std::uint32_t millimetres(const Connection& x, int pixels) {
  const xcb_screen_t& screen = x.screen();
  return static_cast<std::uint32_t>(
      std::max(1, pixels * screen.height_in_millimeters / screen.height_in_pixels));
}

/// It does not grab the X server, since that would wait for another program's grab to end. So the
/// output is never switched off, and others see a usable screen after every step.
class Resizer {
 public:
  Resizer(const Connection& x, const Resources& resources) : x_{x}, resources_{resources} {}

  /// False unless exactly one output is lit, upright: other layouts are somebody's own choice.
  bool find_output() {
    for (const xcb_randr_crtc_t crtc : std::span{
             xcb_randr_get_screen_resources_current_crtcs(&resources_), resources_.num_crtcs}) {
      auto info = x_.reply(xcb_randr_get_crtc_info_reply,
                           xcb_randr_get_crtc_info(x_, crtc, resources_.config_timestamp));
      if (!info || info->mode == XCB_NONE) continue;
      if (crtc_info_ || info->num_outputs != 1 || info->rotation != XCB_RANDR_ROTATION_ROTATE_0) {
        return false;
      }
      crtc_ = crtc;
      output_ = *xcb_randr_get_crtc_info_outputs(info.get());
      crtc_info_ = std::move(info);
    }
    // `xrandr --fb` leaves a virtual screen with its only output off.
    if (!crtc_info_ && resources_.num_crtcs == 1 && resources_.num_outputs == 1) {
      crtc_ = *xcb_randr_get_screen_resources_current_crtcs(&resources_);
      output_ = *xcb_randr_get_screen_resources_current_outputs(&resources_);
    }
    if (output_ == XCB_NONE) return false;
    output_info_ = x_.reply(xcb_randr_get_output_info_reply,
                            xcb_randr_get_output_info(x_, output_, resources_.config_timestamp));
    return output_info_ != nullptr;
  }

  xcb_randr_output_t output() const { return output_; }
  bool is_virtual() const { return output_info_->mm_width == 0; }

  bool resize(proto::Size from, proto::Size to) {
    xcb_randr_mode_t mode = listed_mode(to);
    // A real monitor could go dark on timings that we make up.
    const bool invent = mode == XCB_NONE && is_virtual();
    if (invent) mode = add_mode(to);
    if (mode == XCB_NONE) return false;

    const xcb_randr_mode_t old_mode = crtc_info_ ? crtc_info_->mode : XCB_NONE;
    const proto::Size both{std::max(from.width, to.width), std::max(from.height, to.height)};
    if ((both == from || set_screen_size(both)) && set_mode(mode) &&
        (both == to || set_screen_size(to))) {
      if (old_mode != mode && is_own(old_mode)) remove_mode(old_mode);
      return true;
    }
    crtc_info_ ? set_mode(old_mode, crtc_info_->x, crtc_info_->y) : set_mode(XCB_NONE);
    set_screen_size(from);
    if (invent) remove_mode(mode);
    return false;
  }

 private:
  std::span<const xcb_randr_mode_info_t> modes() const {
    return {xcb_randr_get_screen_resources_current_modes(&resources_), resources_.num_modes};
  }

  xcb_randr_mode_t listed_mode(proto::Size size) const {
    for (const xcb_randr_mode_t id :
         std::span{xcb_randr_get_output_info_modes(output_info_.get()), output_info_->num_modes}) {
      const auto mode = std::ranges::find(modes(), id, &xcb_randr_mode_info_t::id);
      if (mode != modes().end() && proto::Size{mode->width, mode->height} == size) return id;
    }
    return XCB_NONE;
  }

  bool is_own(xcb_randr_mode_t id) const {
    const auto* name =
        reinterpret_cast<const char*>(xcb_randr_get_screen_resources_current_names(&resources_));
    for (const xcb_randr_mode_info_t& mode : modes()) {
      if (mode.id == id) return std::string_view{name, mode.name_len}.starts_with(own_prefix);
      name += mode.name_len;
    }
    return false;
  }

  xcb_randr_mode_t add_mode(proto::Size size) const {
    const std::string name = fmt::format("{}{}x{}", own_prefix, size.width, size.height);
    xcb_randr_mode_info_t info{};
    info.width = info.hsync_start = info.hsync_end = info.htotal =
        static_cast<std::uint16_t>(size.width);
    info.height = info.vsync_start = info.vsync_end = info.vtotal =
        static_cast<std::uint16_t>(size.height);
    info.dot_clock = static_cast<std::uint32_t>(
        std::min<std::uint64_t>(std::uint64_t{refresh_rate} * size.area(), UINT32_MAX));
    info.name_len = static_cast<std::uint16_t>(name.size());
    const auto created =
        x_.reply(xcb_randr_create_mode_reply,
                 xcb_randr_create_mode(x_, x_.root(), info, info.name_len, name.data()));
    if (!created) return XCB_NONE;
    xcb_randr_add_output_mode(x_, output_, created->mode);
    return created->mode;
  }

  void remove_mode(xcb_randr_mode_t mode) const {
    xcb_randr_delete_output_mode(x_, output_, mode);
    xcb_randr_destroy_mode(x_, mode);
  }

  bool set_mode(xcb_randr_mode_t mode, std::int16_t left = 0, std::int16_t top = 0) const {
    const auto result =
        x_.reply(xcb_randr_set_crtc_config_reply,
                 xcb_randr_set_crtc_config(x_, crtc_, XCB_CURRENT_TIME, resources_.config_timestamp,
                                           left, top, mode, XCB_RANDR_ROTATION_ROTATE_0,
                                           mode == XCB_NONE ? 0 : 1, &output_));
    return result && result->status == XCB_RANDR_SET_CONFIG_SUCCESS;
  }

  bool set_screen_size(proto::Size size) const {
    return x_.succeeded(xcb_randr_set_screen_size_checked(
        x_, x_.root(), static_cast<std::uint16_t>(size.width),
        static_cast<std::uint16_t>(size.height), millimetres(x_, size.width),
        millimetres(x_, size.height)));
  }

  const Connection& x_;
  const Resources& resources_;
  xcb_randr_crtc_t crtc_ = XCB_NONE;
  xcb_randr_output_t output_ = XCB_NONE;
  Reply<xcb_randr_get_crtc_info_reply_t> crtc_info_;
  Reply<xcb_randr_get_output_info_reply_t> output_info_;
};

xcb_atom_t own_monitor_name(const Connection& x, std::size_t index) {
  return x.atom(fmt::format("{}{}", own_prefix, index + 1));
}

/// Ours are numbered from 1 without a gap.
bool has_foreign_monitors(const Connection& x, std::span<const RandrMonitor> present) {
  std::size_t own = 0;
  while (std::ranges::count(present, own_monitor_name(x, own), &RandrMonitor::name) > 0) ++own;
  return std::cmp_less(own, std::ranges::count(present, false, &RandrMonitor::automatic));
}

/// `xcb_randr_set_monitor` sends memory that it has not initialised, which breaks the connection.
bool set_monitor(const Connection& x, xcb_atom_t name, proto::Rect area,
                 xcb_randr_output_t output) {
  struct {
    xcb_randr_set_monitor_request_t head;
    xcb_randr_monitor_info_t info;
    xcb_randr_output_t output;
  } request{{.window = x.root()},
            {.name = name,
             .nOutput = static_cast<std::uint16_t>(output != XCB_NONE),
             .x = static_cast<std::int16_t>(area.x),
             .y = static_cast<std::int16_t>(area.y),
             .width = static_cast<std::uint16_t>(area.width),
             .height = static_cast<std::uint16_t>(area.height),
             .width_in_millimeters = millimetres(x, area.width),
             .height_in_millimeters = millimetres(x, area.height)},
            output};
  // libxcb keeps the two parts before ours for itself.
  std::array<iovec, 3> parts{};
  parts[2] = {&request, sizeof request - (output != XCB_NONE ? 0 : sizeof output)};
  const xcb_protocol_request_t kind{1, &xcb_randr_id, XCB_RANDR_SET_MONITOR, /*isvoid=*/1};
  return x.succeeded({xcb_send_request(x, XCB_REQUEST_CHECKED, &parts[2], &kind)});
}

/// The first takes the output, whose automatic monitor would otherwise be listed too.
bool define_monitors(const Connection& x, xcb_randr_output_t output, const Monitors& monitors) {
  for (std::size_t index = 0;
       x.succeeded(xcb_randr_delete_monitor_checked(x, x.root(), own_monitor_name(x, index)));) {
    ++index;
  }
  for (std::size_t index = 0; index < monitors.size(); ++index) {
    const xcb_randr_output_t own_output = index == 0 ? output : XCB_NONE;
    if (!set_monitor(x, own_monitor_name(x, index), monitors[index].area, own_output)) return false;
  }
  return true;
}

}  // namespace

std::optional<std::pair<proto::Size, proto::Size>> size_range(const Connection& x) {
  if (!has_randr(x, 3)) return std::nullopt;
  const auto range =
      x.reply(xcb_randr_get_screen_size_range_reply, xcb_randr_get_screen_size_range(x, x.root()));
  if (!range) return std::nullopt;
  return {{{range->min_width, range->min_height}, {range->max_width, range->max_height}}};
}

ResizeOutcome resize_screen(const Connection& x, proto::Size size, const Monitors& monitors) {
  const auto refuse = [&](ResizeOutcome outcome, std::string_view cause) {
    log::info("cannot resize X display {} to {}x{}: {}", x.display(), size.width, size.height,
              cause);
    return outcome;
  };
  const auto geometry = x.reply(xcb_get_geometry_reply, xcb_get_geometry(x, x.root()));
  if (!geometry) return ResizeOutcome::unsupported;
  const proto::Size current{geometry->width, geometry->height};
  const std::vector<RandrMonitor> present = read_monitors(x, current);
  if (size == current && (monitors.empty() || same_areas(present, monitors))) {
    return ResizeOutcome::done;
  }
  const auto range = size_range(x);
  if (!range) return refuse(ResizeOutcome::unsupported, "it lacks RandR 1.3");

  const auto resources = x.reply(xcb_randr_get_screen_resources_current_reply,
                                 xcb_randr_get_screen_resources_current(x, x.root()));
  if (!resources) return ResizeOutcome::unsupported;
  const auto [least, most] = *range;
  if (size.width < least.width || size.width > most.width || size.height < least.height ||
      size.height > most.height) {
    return refuse(ResizeOutcome::size_refused, fmt::format("it allows {}x{} to {}x{}", least.width,
                                                           least.height, most.width, most.height));
  }
  Resizer resizer{x, *resources};
  if (!resizer.find_output()) {
    return refuse(ResizeOutcome::unsupported, "it does not have exactly one upright output");
  }
  if (has_foreign_monitors(x, present)) {
    return refuse(ResizeOutcome::unsupported, "someone else has defined its monitors");
  }
  const bool divided = !is_undivided(size, monitors);
  if (divided && (!resizer.is_virtual() || !has_randr(x, 5))) {
    return refuse(ResizeOutcome::size_refused,
                  "only a virtual output, with RandR 1.5, can be divided into monitors");
  }
  if (size != current && !resizer.resize(current, size)) {
    return refuse(ResizeOutcome::size_refused, "its output takes no such mode");
  }
  if (has_randr(x, 5) && !define_monitors(x, resizer.output(), divided ? monitors : Monitors{})) {
    return refuse(ResizeOutcome::size_refused, "it takes no such monitors");
  }
  return ResizeOutcome::done;
}

}  // namespace deskproto::server::x11
