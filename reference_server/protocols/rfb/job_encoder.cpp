#include "reference_server/protocols/rfb/job_encoder.hpp"

#include <algorithm>
#include <exception>
#include <new>

#include "reference_server/protocols/rfb/audio/streamer.hpp"
#include "support/explain.hpp"
#include "support/failure.hpp"

namespace deskproto::server::rfb {
namespace {

proto::rfb::H264Rectangle encode_video(const Job& job, proto::PictureView frame) {
  VideoStream& video = *job.video;
  const bool first = !video.encoder;
  if (first) video.encoder.emplace(video.size, video.framerate, video.bitrate_kbps);
  if (!job.plan.drawn_cursor.pixels.size().empty()) {
    video.with_cursor.resize(frame.size().area());
    const proto::MutablePictureView copy{video.with_cursor.data(), frame.size()};
    proto::rfb::PixelBuffer{frame}.read({}, copy);
    draw_cursor(copy, {}, job.plan.drawn_cursor, job.plan.pointer);
    frame = copy;
  }
  return {frame.bounds(), first ? proto::rfb::H264Rectangle::reset_all_contexts : 0,
          video.encoder->encode(frame, first)};
}

}  // namespace

void encode_job(const Job& job, proto::PictureView frame,
                proto::adapters::InstalledEncoders& encoders, EncodedUpdate& result) try {
  result.failure.clear();
  const proto::rfb::UpdateSettings& settings = job.plan.settings;
  const proto::rfb::UpdateExtras extras{
      job.video ? encode_video(job, frame) : proto::rfb::H264Rectangle{}, announcement};

  // Always room for the whole screen, so that the buffer will do for any later update.
  for (std::size_t room = proto::rfb::UpdateWriter::room_for(settings.size.area());;) {
    if (result.buffer_size < room) {
      result.buffer = std::make_unique_for_overwrite<std::uint8_t[]>(room);
      result.buffer_size = room;
    }
    const proto::Result<proto::rfb::Update> update =
        write_update(job.plan, frame, encoders.suiting(settings.preferences),
                     {result.buffer.get(), result.buffer_size}, result.lossy, extras);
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

}  // namespace deskproto::server::rfb
