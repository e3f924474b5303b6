#include "reference_server/protocols/selkies/call.hpp"

#include <utility>

#include "reference_server/protocols/selkies/json.hpp"
#include "support/log.hpp"

namespace deskproto::server::selkies {

using proto::selkies::RawMessage;
using proto::websocket::CloseCode;

Call::Call(Arrival arrival, webrtc::Port& port)
    : Connection{std::move(arrival)},
      peer_{port.add_peer(
          *this, {.audio = shared().services.sound != nullptr,
                  .max_bitrate_kbps = bitrate_ceiling(shared().services.settings, stream_size()),
                  .tally = &socket().tally()})},
      channel_{*peer_, socket(), [this](std::string_view reason) { give_up(reason); }} {}

proto::Size Call::stream_size() {
  return selkies::stream_size(shared().services.desktop.size(), shared().services.settings.height,
                              Codec::h264);
}

void Call::require_encoder() {
  if (!codecs::H264Encoder::available()) {
    throw Refusal{Fault::description, codecs::H264Encoder::absence()};
  }
}

SignallingMessage Call::parse(std::string_view json) {
  if (json.size() > longest_json) throw Failure{"the message is over 64 KiB"};
  return SignallingMessage::parse(json);
}

void Call::send(const SignallingMessage& signal) {
  socket().transmit(RawMessage::text(signal.to_json()));
}

void Call::send_candidates(const proto::webrtc::CandidateSpelling& spelling,
                           SignallingMessage common) {
  common.set("type", spelling.type);
  for (const webrtc::Candidate& candidate : peer_->candidates()) {
    common.set("candidate", candidate.text).set(spelling.mline_index, candidate.mline_index);
    if (!spelling.mid.empty()) common.set(spelling.mid, candidate.mid);
    send(common);
  }
}

void Call::on_message(RawMessage raw) {
  try {
    if (raw.form != proto::selkies::Form::text) throw Failure{"this socket takes only text"};
    receive(raw);
  } catch (const Refusal& refusal) {
    refuse(raw, refusal.fault, refusal.what());
  } catch (const Failure& failure) {
    refuse(raw, Fault::malformed, failure.what());
  }
}

void Call::refuse(RawMessage raw, Fault fault, std::string_view reason) {
  socket().skip(raw, reason);
  // Replies must not pile up for a client that does not read.
  if (socket().clear()) send_error(fault, reason);
}

void Call::hang_up() {
  viewer_.reset();
  socket().hang_up(CloseCode::normal, {});
}

void Call::give_up(std::string_view reason) {
  send_error(Fault::connection, reason);
  socket().hang_up(CloseCode::internal_error, reason);
}

void Call::on_connected() {
  log::info("{}: WebRTC is up", socket().name());
  viewer_.emplace(shared(), channel_, *peer_, [this](proto::Point at) { on_pointer_moved(at); });
  viewer_->start();
}

void Call::on_closed(std::string_view reason) {
  log::info("{}: WebRTC has ended{}{}", socket().name(), reason.empty() ? "" : ": ", reason);
  if (reason.empty()) return hang_up();
  viewer_.reset();
  give_up(reason);
}

void Call::on_key_frame_wanted() {
  if (viewer_) viewer_->on_key_frame_wanted();
}

void Call::on_target_bitrate(int kbps) {
  if (viewer_) viewer_->on_target_bitrate(kbps);
}

void Call::on_video_drained() {
  if (viewer_) viewer_->pump();
}

void Call::on_channel_open() {
  channel_.open();
  if (viewer_) viewer_->on_channel_open();
}

void Call::on_message(std::string_view message) {
  if (viewer_ && channel_.admit(message)) viewer_->on_message(RawMessage::text(message));
}

void Call::on_messages_drained() {
  if (viewer_) viewer_->pump();
}

}  // namespace deskproto::server::selkies
