#include "reference_server/desktop/capture/screen_resizer.hpp"

#include <xcb/randr.h>

#include <algorithm>
#include <span>

#include "support/log.hpp"

namespace deskproto::desktop {
namespace {

constexpr std::string_view own_mode_prefix = "deskproto-";
constexpr std::uint32_t refresh_rate = 60;

using Resources = xcb_randr_get_screen_resources_current_reply_t;

/// Keeps other clients from seeing, or changing, a screen that is half configured.
class ServerGrab {
 public:
  explicit ServerGrab(const Connection& x) : x_{x} { xcb_grab_server(x_); }
  ~ServerGrab() {
    xcb_ungrab_server(x_);
    xcb_flush(x_);
  }

 private:
  const Connection& x_;
};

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

  bool resize(proto::Size from, proto::Size to) {
    xcb_randr_mode_t mode = listed_mode(to);
    // A real monitor could go dark on timings that we make up.
    const bool invent = mode == XCB_NONE && output_info_->mm_width == 0;
    if (invent) mode = add_mode(to);
    if (mode == XCB_NONE) return false;

    const xcb_randr_mode_t old_mode = crtc_info_ ? crtc_info_->mode : XCB_NONE;
    if (set_mode(XCB_NONE) && set_screen_size(to) && set_mode(mode)) {
      if (old_mode != mode && is_own(old_mode)) remove_mode(old_mode);
      return true;
    }
    set_screen_size(from);
    if (crtc_info_) set_mode(old_mode, crtc_info_->x, crtc_info_->y);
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
      if (mode.id == id) return std::string_view{name, mode.name_len}.starts_with(own_mode_prefix);
      name += mode.name_len;
    }
    return false;
  }

  xcb_randr_mode_t add_mode(proto::Size size) const {
    const std::string name = fmt::format("{}{}x{}", own_mode_prefix, size.width, size.height);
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

  /// The dots per inch stay as they were, so that text keeps its size.
  bool set_screen_size(proto::Size size) const {
    const auto millimetres = [&screen = x_.screen()](int pixels) {
      return static_cast<std::uint32_t>(
          std::max(1, pixels * screen.height_in_millimeters / screen.height_in_pixels));
    };
    return x_.succeeded(
        xcb_randr_set_screen_size_checked(x_, x_.root(), static_cast<std::uint16_t>(size.width),
                                          static_cast<std::uint16_t>(size.height),
                                          millimetres(size.width), millimetres(size.height)));
  }

  const Connection& x_;
  const Resources& resources_;
  xcb_randr_crtc_t crtc_ = XCB_NONE;
  xcb_randr_output_t output_ = XCB_NONE;
  Reply<xcb_randr_get_crtc_info_reply_t> crtc_info_;
  Reply<xcb_randr_get_output_info_reply_t> output_info_;
};

bool has_randr_1_3(const Connection& x) {
  if (!x.has(xcb_randr_id)) return false;
  const auto version = x.reply(xcb_randr_query_version_reply, xcb_randr_query_version(x, 1, 3));
  return version && (version->major_version > 1 || version->minor_version >= 3);
}

}  // namespace

ResizeOutcome resize_screen(const Connection& x, proto::Size size) {
  const auto refuse = [&](ResizeOutcome outcome, std::string_view cause) {
    log::info("cannot resize X display {} to {}x{}: {}", x.display(), size.width, size.height,
              cause);
    return outcome;
  };
  const ServerGrab grab{x};
  const auto geometry = x.reply(xcb_get_geometry_reply, xcb_get_geometry(x, x.root()));
  if (!geometry) return ResizeOutcome::unsupported;
  const proto::Size current{geometry->width, geometry->height};
  if (size == current) return ResizeOutcome::done;
  if (!has_randr_1_3(x)) return refuse(ResizeOutcome::unsupported, "it lacks RandR 1.3");

  const auto range =
      x.reply(xcb_randr_get_screen_size_range_reply, xcb_randr_get_screen_size_range(x, x.root()));
  const auto resources = x.reply(xcb_randr_get_screen_resources_current_reply,
                                 xcb_randr_get_screen_resources_current(x, x.root()));
  if (!range || !resources) return ResizeOutcome::unsupported;
  if (size.width < range->min_width || size.width > range->max_width ||
      size.height < range->min_height || size.height > range->max_height) {
    return refuse(ResizeOutcome::size_refused,
                  fmt::format("it allows {}x{} to {}x{}", range->min_width, range->min_height,
                              range->max_width, range->max_height));
  }
  Resizer resizer{x, *resources};
  if (!resizer.find_output()) {
    return refuse(ResizeOutcome::unsupported, "it does not have exactly one upright output");
  }
  if (!resizer.resize(current, size)) {
    return refuse(ResizeOutcome::size_refused, "its output takes no such mode");
  }
  return ResizeOutcome::done;
}

}  // namespace deskproto::desktop
