#include "reference_server/transports/webrtc/media_sender.hpp"

#include <algorithm>
#include <array>
#include <climits>
#include <utility>

#include "proto/webrtc/h264.hpp"
#include "proto/webrtc/rtp.hpp"
#include "proto/webrtc/transport_feedback.hpp"
#include "support/explain.hpp"
#include "support/log.hpp"
#include "support/secrets.hpp"

namespace deskproto::server::webrtc {
namespace {

using namespace std::chrono_literals;
namespace rtcp = proto::webrtc::rtcp;
namespace rtp = proto::webrtc::rtp;

// Above the target, so that a frame of ordinary size has gone well before the next is due.
constexpr double pacing_factor = 2.5;
// On a full link, any more would only wait in a router, where sound cannot overtake it.
constexpr double constrained_pacing_factor = 1.25;
constexpr auto pacing_interval = 5ms;
// A receiver notices a gap only when a later packet comes, and a still screen sends none.
constexpr auto tail_probe_delay = 120ms;
constexpr auto least_key_frame_interval = 500ms;
// Sound that is later than this was interrupted, rather than merely held up on its way to us.
constexpr auto audio_gap = 200ms;
constexpr std::size_t max_payload = Packet::max_plain_size - rtp::Header::written_size;

std::uint32_t random_word() {
  std::array<std::uint8_t, 4> bytes{};
  random_bytes(bytes);
  return proto::wire::u32.load(bytes.data());
}

/// In the lower half, since a loss across an early wrap would mislead SRTP's rollover counter.
std::uint16_t random_sequence() { return random_word() & INT16_MAX; }

std::int64_t to_ticks(Clock::duration time, std::uint32_t clock_rate) {
  return std::chrono::duration_cast<std::chrono::microseconds>(time).count() * (clock_rate / 1000) /
         1000;
}

}  // namespace

MediaSender::MediaSender(EventLoop& loop, const Agreement& agreement, const SrtpKeys& keys,
                         RateControl& rate, Handler& handler)
    : handler_{handler},
      rate_{rate},
      srtp_{keys},
      ticker_{loop},
      audio_sequence_{random_sequence()},
      queue_{random_sequence()},
      pacer_{loop},
      tail_probe_{loop},
      key_frame_pause_{loop} {
  if (agreement.audio) audio_ = Stream{*agreement.audio, rtp::opus_rate, random_word()};
  if (agreement.video) video_ = Stream{*agreement.video, rtp::video_rate, random_word()};
  ticker_.start(RateControl::interval, [this] { tick(); });
}

void MediaSender::seal(Packet& packet, std::size_t payload_size, Stream& stream,
                       std::uint16_t sequence, bool marker) {
  const rtp::Header header{marker, stream.track.payload_type, sequence,
                           stream.first_timestamp + static_cast<std::uint32_t>(stream.ticks),
                           stream.track.ssrc};
  // Only video has a transport-wide number, so its own number serves.
  packet.size = rtp::write_header(header, stream.track.extensions, sequence, packet.room()).size() +
                payload_size;
  srtp_.protect_rtp(packet);
  ++stream.packets;
  stream.octets += payload_size;
}

void MediaSender::send_video(proto::Bytes access_unit, Clock::time_point captured) {
  if (!video_) return;
  const std::size_t header_size = video_->track.extensions.header_size();
  proto::webrtc::h264::Packetiser packetiser{access_unit, Packet::max_plain_size - header_size};
  if (packetiser.done()) return;
  // Frames with the same timestamp would be taken for one.
  video_->ticks = std::max(to_ticks(captured - start_, rtp::video_rate), video_->ticks + 1);
  while (!packetiser.done()) {
    Packet packet;
    proto::wire::Writer payload{packet.room().subspan(header_size)};
    packetiser.write_next(payload);
    seal(packet, payload.size(), *video_, queue_.next_sequence(), packetiser.done());
    queue_.push(packet);
  }
  if (packetiser.key_frame()) {
    key_frame_end_ = video_->packets;
    key_frame_owed_ = false;
  }
  pace();
}

void MediaSender::send_audio(proto::Bytes opus, Clock::time_point captured) {
  if (!audio_ || opus.empty() || opus.size() > max_payload) return;
  // The samples set the pace, as a jittery clock would leave gaps and overlaps.
  const std::int64_t by_samples = audio_->ticks + last_audio_samples_;
  const std::int64_t by_clock = to_ticks(captured - start_, rtp::opus_rate);
  const bool resumed =
      audio_->packets == 0 || by_clock - by_samples > to_ticks(audio_gap, rtp::opus_rate);
  audio_->ticks = resumed ? by_clock : by_samples;
  audio_->lead = audio_->ticks - by_clock;
  last_audio_samples_ = rtp::opus_samples(opus);

  Packet packet;
  proto::copy_bytes(opus, &packet.storage[rtp::Header::written_size]);
  seal(packet, opus.size(), *audio_, audio_sequence_++, resumed);
  handler_.on_media_output(packet.bytes());
}

void MediaSender::pace() {
  const Clock::time_point now = Clock::now();
  const double factor = rate_.constrained() ? constrained_pacing_factor : pacing_factor;
  const int kbps = static_cast<int>(std::min<double>(factor * rate_.target_kbps(), INT_MAX));
  const std::uint64_t before = queue_.packets_sent();
  for (proto::Bytes packet; !(packet = queue_.pop(now, kbps)).empty();) {
    handler_.on_media_output(packet);
  }
  if (!queue_.idle() && !pacer_.running()) pacer_.start(pacing_interval, [this] { pace(); });
  if (queue_.packets_sent() == before) return;

  rate_.on_sent(static_cast<std::size_t>(queue_.packets_sent() - before));
  last_video_sent_ = now;
  if (queue_.unsent_bytes() > 0) return;
  tail_probe_.start(tail_probe_delay, [this] { probe_tail(); });
  handler_.on_video_drained();
}

void MediaSender::probe_tail() {
  if (!video_->track.nack || !queue_.idle()) return;
  queue_.repeat_last();
  pace();
}

void MediaSender::tick() {
  ticker_.start(RateControl::interval, [this] { tick(); });
  if (audio_ && audio_->packets > 0) send_report(*audio_);
  if (video_ && video_->packets > 0) send_report(*video_);
  const int before = rate_.target_kbps();
  rate_.update();
  if (rate_.target_kbps() != before) handler_.on_target_bitrate();
}

std::uint64_t MediaSender::ntp_time(Clock::time_point time) const {
  const auto since_1970 = wall_start_.time_since_epoch() + (time - start_);
  return rtcp::ntp_time(static_cast<std::uint64_t>(since_1970 / 1us));
}

void MediaSender::send_report(const Stream& stream) {
  const Clock::time_point now = Clock::now();
  const std::int64_t ticks = to_ticks(now - start_, stream.clock_rate) + stream.lead;
  const rtcp::SenderReport report{
      stream.track.ssrc, ntp_time(now), stream.first_timestamp + static_cast<std::uint32_t>(ticks),
      static_cast<std::uint32_t>(stream.packets), static_cast<std::uint32_t>(stream.octets)};
  Packet packet;
  proto::wire::Writer out{packet.room()};
  if (!proto::wire::write(out, report) ||
      !proto::wire::write(out, rtcp::SourceName{stream.track.ssrc, stream_name})) {
    return;
  }
  packet.size = out.size();
  srtp_.protect_rtcp(packet);
  handler_.on_media_output(packet.bytes());
}

void MediaSender::receive_rtcp(proto::MutableBytes datagram) {
  for (proto::Bytes rest = srtp_.unprotect_rtcp(datagram).value_or(proto::Bytes{});
       !rest.empty();) {
    const auto packet = rtcp::parse(rest);
    if (!packet) return log::debug("WebRTC: bad RTCP: {}", explain(packet.error()));
    rate_.on_feedback();
    std::visit([this](const auto& message) { handle(message); }, *packet);
    rest = rest.subspan(packet.size());
  }
}

void MediaSender::handle(const rtcp::Other& packet) {
  if (!rtcp::is_transport_feedback(packet)) return;
  const auto read =
      rtcp::for_each_arrival(packet, [this](std::uint16_t sequence, std::int64_t arrived) {
        if (const auto left = queue_.departure(sequence))
          gauge_.on_arrival(microseconds_of(left->time), arrived, left->bytes);
      });
  if (!read) return log::debug("WebRTC: bad RTCP: {}", explain(read.error()));
  const int before = rate_.target_kbps();
  rate_.on_reading(gauge_.take());
  if (rate_.target_kbps() != before) handler_.on_target_bitrate();
}

void MediaSender::handle(const rtcp::SenderReport& report) {
  for (const rtcp::ReportBlock& block : report.blocks) handle(block);
}

void MediaSender::handle(const rtcp::ReceiverReport& report) {
  for (const rtcp::ReportBlock& block : report.blocks) handle(block);
}

void MediaSender::handle(const rtcp::ReportBlock& block) {
  if (!is_video(block.ssrc)) return;
  const Clock::time_point now = Clock::now();
  const auto elapsed =
      static_cast<std::int32_t>(rtcp::short_time(ntp_time(now)) - block.last_report - block.delay);
  if (block.last_report != 0 && elapsed >= 0) {
    round_trip_ = Clock::duration{1s} * elapsed / 0x10000;
    rate_.on_round_trip(round_trip_);
  }
  // Where lost packets are resent, a report counts them as received, and the NACKs tell the loss.
  const std::int32_t lost = block.packets_lost - std::exchange(reported_lost_, block.packets_lost);
  if (!video_->track.nack && lost > 0) rate_.on_lost(static_cast<std::size_t>(lost));

  const bool behind =
      static_cast<std::uint16_t>(block.highest_sequence) != queue_.last_sent_sequence();
  if (behind && now - last_video_sent_ > round_trip_ + tail_probe_delay) probe_tail();
}

void MediaSender::handle(const rtcp::Nack& nack) {
  if (!is_video(nack.ssrc)) return;
  const Clock::time_point now = Clock::now();
  nack.for_each_lost([&](std::uint16_t sequence) {
    const VideoQueue::Request request = queue_.request(sequence, now, round_trip_ / 2);
    if (request == VideoQueue::Request::first) rate_.on_lost(1);
    // A loss before the latest key frame no longer matters.
    if (request == VideoQueue::Request::too_old && queue_.packets_forgotten() > key_frame_end_) {
      want_key_frame();
    }
  });
  pace();
}

void MediaSender::handle(const rtcp::PictureLoss& loss) {
  if (is_video(loss.ssrc)) want_key_frame();
}

void MediaSender::handle(const rtcp::FullIntraRequest& request) {
  for (const rtcp::FullIntraRequest::Entry& entry : request.entries) {
    if (is_video(entry.ssrc) && std::exchange(last_intra_request_, entry.number) != entry.number) {
      want_key_frame();
    }
  }
}

void MediaSender::want_key_frame() {
  const bool on_its_way = queue_.packets_sent() < key_frame_end_;
  key_frame_owed_ = !on_its_way && key_frame_pause_.running();
  if (on_its_way || key_frame_owed_) return;
  key_frame_pause_.start(least_key_frame_interval, [this] {
    if (key_frame_owed_) want_key_frame();
  });
  handler_.on_key_frame_wanted();
}

Peer::Statistics MediaSender::statistics() const {
  return {.video_packets = queue_.packets_sent(),
          .packets_resent = queue_.packets_resent(),
          .loss = rate_.loss(),
          .round_trip = round_trip_};
}

}  // namespace deskproto::server::webrtc
