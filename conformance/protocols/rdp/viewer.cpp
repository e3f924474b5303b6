#include "conformance/protocols/rdp/viewer.hpp"

#include <algorithm>
#include <iterator>
#include <utility>

namespace deskproto::rdp {

using namespace proto::rdpsnd;
using proto::Side;

Formats plain_formats(const FormatList& offer) {
  Formats formats;
  for (const Format& format : offer) {
    if (format.tag == FormatTag::pcm) formats.push_back(format);
  }
  return formats.empty() ? Formats(offer.begin(), offer.end()) : formats;
}

Viewer::Viewer(engine::Context& context, const Target& target, ClientOptions initial)
    : Link{context, target}, options{std::move(initial)} {
  log_in();
}

LastBytes Viewer::last_bytes() const {
  LastBytes bytes = audit_.last_bytes();
  if (!noise_.empty()) bytes.sent = noise_;
  return bytes;
}

void Viewer::send_noise(proto::Bytes message) {
  const proto::Bytes start = proto::up_to(message, LastBytes::most);
  noise_.assign(start.begin(), start.end());
  send_sound(message);
}

void Viewer::send_audited(std::vector<std::uint8_t> message) {
  constexpr std::size_t header_padding = 1;
  if (options.fills_unused_fields) message.at(header_padding) = 0xA5;
  audit_.add(Side::client, message);
  send_sound(message);
}

void Viewer::answer_offer() {
  const Formats chosen = options.choose(conversation().server_formats());
  const bool arbitrary = options.fills_unused_fields;
  const bool has_volume = (options.flags & capability::volume) != 0;
  const bool has_pitch = (options.flags & capability::pitch) != 0;
  send(ClientFormats{.flags = options.flags,
                     .volume = has_volume || arbitrary ? UINT32_MAX : 0,
                     .pitch = has_pitch || arbitrary ? Pitch{}.pitch : 0,
                     .last_block = static_cast<std::uint8_t>(arbitrary ? 0x5A : 0),
                     .version = options.version,
                     .formats = chosen});
  if (options.quality && conversation().version() >= since::quality_mode) {
    send(QualityMode{*options.quality});
  }
}

void Viewer::on_sound(proto::Bytes message) {
  const Audit::Finding finding = audit_.add(Side::server, message);
  if (!finding.event) return;
  answer(*finding.event);
  if (on_event) on_event(*finding.event);
}

void Viewer::answer(const Event& event) {
  if (std::holds_alternative<ServerFormats>(event.message)) {
    ++heard_.offers;
    if (options.answers_offers) answer_offer();
  } else if (const auto* training = std::get_if<Training>(&event.message)) {
    ++heard_.trainings;
    if (options.answers_trainings) send(TrainingConfirm{training->timestamp, training->pack_size});
  } else if (std::holds_alternative<Close>(event.message)) {
    ++heard_.closes;
  } else if (std::holds_alternative<Volume>(event.message)) {
    ++heard_.volumes;
  } else if (std::holds_alternative<Pitch>(event.message)) {
    ++heard_.pitches;
  } else if (const std::optional<Audio>& audio = event.audio) {
    ++heard_.blocks;
    if (audio->format.tag == FormatTag::pcm && audio->format.bytes_per_second > 0) {
      heard_.seconds += static_cast<double>(audio->size()) / audio->format.bytes_per_second;
    }
    for (int i = 0; i < options.confirms_per_block; ++i) {
      send(WaveConfirm{static_cast<std::uint16_t>(audio->timestamp + i), audio->block});
    }
  }
}

}  // namespace deskproto::rdp
