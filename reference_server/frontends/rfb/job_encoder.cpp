#include "reference_server/frontends/rfb/job_encoder.hpp"

#include <algorithm>
#include <array>
#include <exception>
#include <new>
#include <tuple>
#include <utility>

#include "proto/adapters/libpng.hpp"
#include "proto/adapters/turbojpeg.hpp"
#include "proto/adapters/zlib.hpp"
#include "proto/rfb/update_writer.hpp"
#include "reference_server/frontends/rfb/audio/streamer.hpp"
#include "reference_server/frontends/rfb/fast_deflater.hpp"
#include "support/explain.hpp"
#include "support/failure.hpp"

namespace deskproto::vnc {
namespace {

using proto::PictureView;
using proto::Pixel;
using proto::Rect;
using rfb::Encoding;

/// From here on the viewer has asked for size at the cost of time, which is what zlib gives.
constexpr int first_zlib_level = 5;

void add_notices(rfb::UpdateWriter& out, const Notices& notices, const rfb::Preferences& listed) {
  for (const rfb::NamedEncoding& known : rfb::known_encodings) {
    if (!notices.announcements.contains(known.encoding)) continue;
    known.encoding == Encoding::replit_audio
        ? out.add(rfb::ReplitAudioAnnouncement{rfb_audio::announcement})
        : out.add(rfb::Announcement{known.encoding});
  }
  const auto either = [&](Encoding first, Encoding second) {
    return listed.allows(first) ? first : second;
  };
  if (notices.cursor && notices.cursor->size.empty()) {
    // LibVNCClient ignores an empty cursor, and would go on showing the last one.
    constexpr Pixel transparent = 0;
    out.add_cursor({&transparent, {1, 1}}, {});
  } else if (notices.cursor) {
    out.add_cursor(notices.cursor->picture(), notices.cursor->hotspot);
  }
  if (notices.pointer) {
    out.add(rfb::PointerPosition{
        *notices.pointer, either(Encoding::pointer_position, Encoding::vmware_cursor_position)});
  }
  if (const auto& leds = notices.leds) {
    out.add(rfb::LedState{(leds->scroll_lock ? rfb::LedState::scroll_lock : 0) |
                              (leds->num_lock ? rfb::LedState::num_lock : 0) |
                              (leds->caps_lock ? rfb::LedState::caps_lock : 0),
                          either(Encoding::qemu_leds, Encoding::vmware_leds)});
  }
  for (const LayoutNotice& layout : notices.layouts) {
    std::vector<rfb::Screen> screens;
    screens.reserve(layout.monitors.size());
    for (const auto& [id, area, flags] : layout.monitors) screens.push_back({id, area, flags});
    listed.allows(Encoding::extended_desktop_size)
        ? out.add(rfb::ExtendedDesktopSize{layout.reason, layout.status, layout.size, screens})
        : out.add(rfb::DesktopSize{layout.size});
  }
}

void add_copies(rfb::UpdateWriter& out, const Repair& repair, std::vector<Rect>& parts) {
  parts.clear();
  repair.copied.for_each([&](Rect part) { parts.push_back(part); });
  // Against the direction of the move, so that no part overwrites a later part's source.
  std::ranges::sort(parts, {}, [offset = repair.offset](Rect part) {
    return std::pair{offset.y > 0 ? -part.y : part.y, offset.x > 0 ? -part.x : part.x};
  });
  for (const Rect part : parts) {
    out.add(rfb::CopyRect{part, {part.x - repair.offset.x, part.y - repair.offset.y}});
  }
}

Pixel over(Pixel top, Pixel bottom) {
  const auto channel = [&](unsigned shift) {
    const unsigned behind = ((bottom >> shift & 0xFF) * (255 - (top >> 24)) + 127) / 255;
    return std::min((top >> shift & 0xFF) + behind, 255U);
  };
  return proto::rgb(channel(16), channel(8), channel(0));
}

/// That area of the frame with the cursor on it, in `storage`.
PictureView with_cursor(PictureView frame, Rect area, const DrawnCursor& cursor,
                        std::vector<Pixel>& storage) {
  storage.resize(area.size().area());
  const proto::MutablePictureView result{storage.data(), area.size()};
  for (int y = 0; y < area.height; ++y) {
    std::ranges::copy(frame.crop(area).row(y), result.row(y).begin());
  }
  const Rect covered = intersection(area, cursor.area);
  for (int y = covered.y; y < covered.bottom(); ++y) {
    for (int x = covered.x; x < covered.right(); ++x) {
      Pixel& pixel = result.at(x - area.x, y - area.y);
      pixel = over(cursor.shape->picture().at(x - cursor.area.x, y - cursor.area.y), pixel);
    }
  }
  return result;
}

void add_pixels(rfb::UpdateWriter& out, const Job& job, PictureView frame, Region& lossy,
                std::vector<Pixel>& scratch) {
  const Rect cursor_area = intersection(job.drawn_cursor.area, frame.bounds());
  const auto add = [&](const Region& region, rfb::Fidelity fidelity) {
    ((region & frame.bounds()) - cursor_area).for_each([&](Rect part) {
      out.add_pixels(frame.crop(part), part.origin(), fidelity, [&](Rect area) { lossy |= area; });
    });
    (region & cursor_area).for_each([&](Rect part) {
      out.add_pixels(with_cursor(frame, part, job.drawn_cursor, scratch), part.origin(), fidelity,
                     [&](Rect area) { lossy |= area; });
    });
    // A viewer that cannot be resized sees black where the screen has shrunk.
    (region - frame.bounds()).for_each([&](Rect part) {
      scratch.assign(static_cast<std::size_t>(part.width), 0);
      out.add_pixels({scratch.data(), part.size(), 0}, part.origin(), rfb::Fidelity::exact);
    });
  };
  add(job.repair.changed, rfb::Fidelity::as_asked);
  add(job.repair.exact, rfb::Fidelity::exact);
}

rfb::H264Rectangle encode_video(const Job& job, PictureView frame) {
  VideoStream& video = *job.video;
  const bool first = !video.encoder;
  if (first) video.encoder.emplace(video.size, video.framerate, video.bitrate_kbps);
  if (job.drawn_cursor.shape) {
    frame = with_cursor(frame, frame.bounds(), job.drawn_cursor, video.with_cursor);
  }
  return {frame.bounds(), first ? rfb::H264Rectangle::reset_all_contexts : 0,
          video.encoder->encode(frame, first)};
}

}  // namespace

struct JobEncoder::Codecs {
  FastDeflater fast;
  proto::adapters::ZlibDeflater thorough;
  proto::adapters::TurboJpegEncoder jpeg;
  proto::adapters::PngEncoder png;
  rfb::Encoders encoders{nullptr, &jpeg, &png};
};

JobEncoder::JobEncoder() : codecs_{std::make_unique_for_overwrite<Codecs>()} {}

JobEncoder::~JobEncoder() = default;

void JobEncoder::encode(const Job& job, PictureView frame, EncodedUpdate& result) try {
  result.failure.clear();
  const rfb::Preferences& preferences = job.settings.preferences;
  codecs_->encoders.deflater = &codecs_->thorough;
  if (preferences.compression() < first_zlib_level) codecs_->encoders.deflater = &codecs_->fast;
  const auto video = job.video ? encode_video(job, frame) : rfb::H264Rectangle{};

  // Always room for the whole screen, so that the buffer will do for any later update.
  for (std::size_t room = rfb::UpdateWriter::room_for(job.settings.size.area());;) {
    if (result.buffer_size < room) {
      result.buffer = std::make_unique_for_overwrite<std::uint8_t[]>(room);
      result.buffer_size = room;
    }
    rfb::UpdateWriter out{
        job.settings, codecs_->encoders, {result.buffer.get(), result.buffer_size}};
    result.lossy.clear();
    add_notices(out, job.notices, preferences);
    if (job.video) {
      out.add(video);
      result.lossy = video.area;
    } else {
      add_copies(out, job.repair, copies_);
      add_pixels(out, job, frame, result.lossy, scratch_);
    }
    const proto::Result<rfb::Update> update = out.finish();
    if (update) {
      result.update = *update;
      return;
    }
    if (update.error().cause != proto::Cause::no_room) throw Failure{explain(update.error())};
    room = std::max(2 * result.buffer_size, update.needed());
  }
} catch (const std::bad_alloc&) {
  // The job will be run again, and its viewer never gets the frame that the encoder has seen.
  if (job.video) job.video->encoder.reset();
  throw;
} catch (const std::exception& failure) {
  result.failure = failure.what();
}

}  // namespace deskproto::vnc
