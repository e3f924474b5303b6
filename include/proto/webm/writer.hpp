#pragma once

// A live WebM stream of one Opus track: `write_header` once, then `write_cluster` for each packet.
// Each Cluster stands alone, so a player gets over any that are left out.

#include <bit>
#include <cstdint>

#include "proto/webm/detail/ebml.hpp"
#include "proto/webm/opus_head.hpp"

namespace proto::webm {

/// Appends the initialisation segment. Running out of room is for `out` to report.
constexpr Result<void> write_header(wire::Writer& out, const OpusHead& head) noexcept {
  using namespace detail::ebml;
  using wire::Writer;
  constexpr std::uint64_t millisecond = 1'000'000;
  constexpr int audio_track = 2;

  Writer trial;
  if (const Result<void> status = wire::write(trial, head); !status) return status;

  write_element(out, Id::header, [](Writer& header) {
    write_number(header, Id::version, 1);
    write_number(header, Id::read_version, 1);
    write_number(header, Id::max_id_length, 4);
    write_number(header, Id::max_size_length, 8);
    write_string(header, Id::doc_type, "webm");
    write_number(header, Id::doc_type_version, 4);
    write_number(header, Id::doc_type_read_version, 2);
  });
  write_start(out, Id::segment, unknown_size);
  write_element(out, Id::info, [](Writer& info) {
    write_number(info, Id::timestamp_scale, millisecond);
    write_string(info, Id::muxing_app, "deskproto");
    write_string(info, Id::writing_app, "deskproto");
  });
  const auto write_track = [&](Writer& track) {
    write_number(track, Id::track_number, 1);
    write_number(track, Id::track_uid, 1);
    write_number(track, Id::track_type, audio_track);
    write_number(track, Id::flag_lacing, 0);
    write_string(track, Id::codec_id, "A_OPUS");
    write_number(track, Id::codec_delay, 1000 * millisecond * head.pre_skip / opus_rate);
    write_number(track, Id::seek_pre_roll, 80 * millisecond);
    write_start(track, Id::codec_private, trial.size());
    static_cast<void>(wire::write(track, head));
    write_element(track, Id::audio, [&](Writer& audio) {
      write_start(audio, Id::sampling_frequency, 4);
      audio.write(wire::u32, std::bit_cast<std::uint32_t>(static_cast<float>(opus_rate)));
      write_number(audio, Id::channels, head.channels);
    });
  };
  write_element(out, Id::tracks,
                [&](Writer& tracks) { write_element(tracks, Id::track_entry, write_track); });
  return {};
}

/// Appends a Cluster that holds one Opus packet, which starts at `timestamp` milliseconds.
constexpr void write_cluster(wire::Writer& out, std::uint64_t timestamp, Bytes packet) noexcept {
  using namespace detail::ebml;
  const auto write_prefix = [&](wire::Writer& cluster) {
    write_number(cluster, Id::timestamp, timestamp);
    write_start(cluster, Id::simple_block, 4 + packet.size());
    cluster.write(wire::u8, 0x81);  // Track 1,
    cluster.write(wire::s16, 0);    // at the Cluster's time,
    cluster.write(wire::u8, 0x80);  // a key frame without lacing.
  };
  wire::Writer prefix;
  write_prefix(prefix);
  write_start(out, Id::cluster, prefix.size() + packet.size());
  write_prefix(out);
  out.write(packet);
}

}  // namespace proto::webm
