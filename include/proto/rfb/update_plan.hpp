#pragma once

// What one update is to hold, and the writing of it.

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>

#include "proto/damage.hpp"
#include "proto/detail/short_list.hpp"
#include "proto/rect_set.hpp"
#include "proto/rfb/desktop.hpp"
#include "proto/rfb/update_writer.hpp"

namespace proto::rfb {

/// The pseudo-rectangles of one update.
struct Notices {
  struct Layout {
    ResizeReason reason = ResizeReason::server;
    ResizeStatus status = ResizeStatus::done;
    Size size{};
    std::size_t screen_count = 0;  ///< Its share of `screens`, which the layouts take in turn.
    friend constexpr bool operator==(const Layout&, const Layout&) = default;
  };

  EncodingSet announcements{};
  std::optional<CursorPicture> cursor{};
  std::optional<Point> pointer{};
  std::optional<std::uint32_t> leds{};
  std::optional<std::string_view> name{};
  proto::detail::ShortList<Layout, 16> layouts{};
  proto::detail::ShortList<Screen, 255> screens{};

  constexpr bool empty() const noexcept {
    return announcements.empty() && !cursor && !pointer && !leds && !name && layouts.empty();
  }
  friend constexpr bool operator==(const Notices&, const Notices&) = default;
};

using proto::Repair;

/// All that decides the bytes of an update, apart from the screen's pixels. Viewers with equal
/// plans can share one update. A copy may go to another thread, but it views the desktop's cursor
/// and name, which must then stay as they are until it has been written.
template <std::size_t Parts>
struct UpdatePlan {
  UpdateSettings settings;
  Notices notices;
  Repair<Parts> repair;
  /// For a viewer that takes no cursor shape: what to draw into the picture, and where.
  CursorPicture drawn_cursor;
  Point pointer;
  /// Whether the whole screen is to go as one frame of H.264, in place of the repair.
  bool video = false;
  /// For a narrow link: the best that JPEG may be, if the viewer has asked for better.
  std::optional<ImageQuality> best_quality{};

  friend bool operator==(const UpdatePlan&, const UpdatePlan&) = default;
};

namespace detail {

inline void add_cursor_notice(UpdateWriter& out, const CursorPicture& cursor) noexcept {
  // LibVNCClient ignores an empty cursor, and would go on showing the last one.
  constexpr Pixel transparent = 0;
  const Size size = cursor.pixels.size();
  if (size.empty()) return out.add_cursor({&transparent, {1, 1}}, {});
  // TigerVNC's viewer ends the session at a larger cursor, or at a hotspot outside it.
  constexpr int side = 256;
  const Point hotspot{std::clamp(cursor.hotspot.x, 0, size.width - 1),
                      std::clamp(cursor.hotspot.y, 0, size.height - 1)};
  const Size kept{std::min<int>(size.width, side), std::min<int>(size.height, side)};
  const Point origin{std::clamp(hotspot.x - side / 2, 0, size.width - kept.width),
                     std::clamp(hotspot.y - side / 2, 0, size.height - kept.height)};
  out.add_cursor(cursor.pixels.crop(Rect::of(kept, origin)),
                 {hotspot.x - origin.x, hotspot.y - origin.y});
}

inline void add_notices(UpdateWriter& out, const Notices& notices, const Preferences& listed,
                        const replit_audio::Announcement& audio) noexcept {
  for (const NamedEncoding& known : known_encodings) {
    if (!notices.announcements.contains(known.encoding)) continue;
    known.encoding == Encoding::replit_audio ? out.add(ReplitAudioAnnouncement{audio})
                                             : out.add(Announcement{known.encoding});
  }
  const auto either = [&](Encoding first, Encoding second) {
    return listed.allows(first) ? first : second;
  };
  if (notices.cursor) add_cursor_notice(out, *notices.cursor);
  if (notices.pointer) {
    out.add(PointerPosition{*notices.pointer,
                            either(Encoding::pointer_position, Encoding::vmware_cursor_position)});
  }
  if (notices.leds) {
    out.add(LedState{*notices.leds, either(Encoding::qemu_leds, Encoding::vmware_leds)});
  }
  if (notices.name) out.add(DesktopName{*notices.name});
  std::span<const Screen> screens{notices.screens};
  for (const Notices::Layout& layout : notices.layouts) {
    listed.allows(Encoding::extended_desktop_size)
        ? out.add(ExtendedDesktopSize{layout.reason, layout.status, layout.size,
                                      screens.first(layout.screen_count)})
        : out.add(DesktopSize{layout.size});
    screens = screens.subspan(layout.screen_count);
  }
}

template <std::size_t Parts>
class PixelAdder {
 public:
  PixelAdder(UpdateWriter& out, const UpdatePlan<Parts>& plan, const PixelBuffer& pixels,
             std::span<Pixel> scratch, RectSet<Parts>& lossy) noexcept
      : out_{out},
        plan_{plan},
        pixels_{pixels},
        scratch_{scratch.size() > own_scratch_.size() ? scratch : own_scratch_},
        lossy_{lossy} {}

  void add(const RectSet<Parts>& parts, Fidelity fidelity) noexcept {
    const std::optional<PictureView> picture = pixels_.as_picture();
    const Rect cursor = plan_.drawn_cursor.area_at(plan_.pointer);
    parts.for_each([&](Rect part) {
      const Rect shown = intersection(part, pixels_.bounds());
      (RectSet<8>{shown} - cursor).for_each([&](Rect area) {
        picture ? add(picture->crop(area), area, fidelity) : compose(area, fidelity);
      });
      compose(intersection(shown, cursor), fidelity);
      // A viewer that cannot be resized sees black where the screen has shrunk.
      (RectSet<8>{part} - shown).for_each([&](Rect area) { compose(area, Fidelity::exact); });
    });
  }

 private:
  void add(PictureView picture, Rect area, Fidelity fidelity) noexcept {
    out_.add_pixels(picture, area.origin(), fidelity, [&](Rect part) { lossy_ |= part; });
  }

  void compose(Rect area, Fidelity fidelity) noexcept {
    if (area.empty()) return;
    // Whole tiles of the encodings, which are at most 64 pixels a side.
    const int tiles = static_cast<int>(std::min<std::size_t>(scratch_.size() / (64 * 64), 1024));
    const int across = std::min<int>({tiles, (area.width + 63) / 64, 8});
    const bool fits = area.size().area() <= scratch_.size();
    for_each_tile(area, fits ? area.size() : Size{64 * across, 64 * (tiles / across)},
                  [&](Rect tile) {
                    const MutablePictureView picture{scratch_.data(), tile.size()};
                    if (pixels_.bounds().contains(tile)) {
                      pixels_.read(tile.origin(), picture);
                      draw_cursor(picture, tile.origin(), plan_.drawn_cursor, plan_.pointer);
                    } else {
                      fill(picture, 0);
                    }
                    add(picture, tile, fidelity);
                  });
  }

  UpdateWriter& out_;
  const UpdatePlan<Parts>& plan_;
  const PixelBuffer& pixels_;
  std::array<Pixel, 64 * 64> own_scratch_;
  std::span<Pixel> scratch_;
  RectSet<Parts>& lossy_;
};

}  // namespace detail

/// What only some servers have to give `write_update`.
struct UpdateExtras {
  H264Rectangle video{};               ///< For a plan with `video`.
  replit_audio::Announcement audio{};  ///< For a server that offers Replit audio.
};

/// Writes what `plan` says into `buffer`, and sets `lossy` to the part that is not exact. It
/// touches no session, so it may run on any thread. `pixels` must be as they were when the plan
/// was made. Its results are those of `UpdateWriter::finish`.
template <std::size_t Parts>
Result<Update> write_update(const UpdatePlan<Parts>& plan, const PixelBuffer& pixels,
                            Encoders& encoders, MutableBytes buffer, RectSet<Parts>& lossy,
                            const UpdateExtras& extras = {}) noexcept {
  if (const Error fault = pixels.fault()) return fault;
  UpdateWriter out{plan.settings, encoders, buffer};
  if (plan.best_quality) out.limit_quality(*plan.best_quality);
  lossy.clear();
  detail::add_notices(out, plan.notices, plan.settings.preferences, extras.audio);
  if (plan.video) {
    out.add(extras.video);
    lossy = extras.video.area;
  } else {
    plan.repair.for_each_copy([&](Rect area, Point source) { out.add(CopyRect{area, source}); });
    detail::PixelAdder<Parts> adder{out, plan, pixels, encoders.conversion_buffer, lossy};
    adder.add(plan.repair.changed, Fidelity::as_asked);
    adder.add(plan.repair.exact, Fidelity::exact);
  }
  return out.finish();
}

}  // namespace proto::rfb
