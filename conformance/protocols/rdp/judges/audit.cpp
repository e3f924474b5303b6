#include "conformance/protocols/rdp/judges/audit.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "support/explain.hpp"

namespace deskproto::rdp {

using namespace proto::rdpsnd;
using proto::Side;

namespace {

/// A server may build a backlog of blocks within one tick of its clock, but not this much.
constexpr double most_seconds_on_one_stamp = 2;

template <class... Types>
bool is_one_of(const Message& message) {
  return (std::holds_alternative<Types>(message) || ...);
}

/// For clocks that wrap.
template <class Stamp>
bool runs_backwards(Stamp earlier, Stamp later) {
  return static_cast<std::make_signed_t<Stamp>>(later - earlier) < 0;
}

}  // namespace

std::string describe(const Format& format) {
  const std::string_view name = name_of(format.tag);
  return fmt::format("{} {} Hz, {} x {} bits",
                     name.empty() ? fmt::format("tag {:#06x}", static_cast<unsigned>(format.tag))
                                  : std::string{name},
                     format.rate, format.channels, format.bits);
}

Audit::Finding Audit::add(Side from, proto::Bytes message, Milliseconds now) {
  const proto::Bytes start = proto::up_to(message, LastBytes::most);
  (from == Side::client ? last_bytes_.sent : last_bytes_.received)
      .assign(start.begin(), start.end());
  const std::size_t wave_due = conversation().context().wave_due;
  const proto::Result<Event> event = observer_.receive(from, message, now);
  from == Side::client ? judge_client(event) : judge_server(event, message, wave_due);
  return {event ? std::optional{*event} : std::nullopt, std::exchange(breaches_, {})};
}

void Audit::judge(RuleId rule_id, bool kept, const std::string& expected, const std::string& seen) {
  if (kept) return ledger_.kept(rule_id);
  breaches_.push_back({rule_id, {expected, seen}});
  breaches_.back().fault.bytes = last_bytes_;
  ledger_.broke(rule_id, breaches_.back().fault);
}

void Audit::judge_client(const proto::Result<Event>& event) {
  const auto blame = [&](std::string expected, std::string seen) {
    breaches_.push_back({std::nullopt, {std::move(expected), std::move(seen)}});
  };
  if (!event) return blame("a well-formed message", explain(event.error()));
  const Message& message = event->message;
  if (event->violation) blame("only what was agreed", explain(event->violation));
  if (round_.quality_due && !is_one_of<QualityMode>(message)) {
    blame("QualityMode straight after the formats, from version 6 on",
          std::string{name_of(message)});
  }
  round_.quality_due =
      is_one_of<ClientFormats>(message) && conversation().version() >= since::quality_mode;
}

void Audit::judge_server(const proto::Result<Event>& event, proto::Bytes message,
                         std::size_t wave_due) {
  if (wave_due > 0) {
    judge(RuleId::wave_size, message.size() == wave_due,
          fmt::format("a Wave of {} bytes", wave_due),
          fmt::format("a message of {} bytes", message.size()));
    if (message.size() != wave_due) return;
    const proto::Bytes padding =
        message.first(wave_due - std::get<Wave>(event->message).tail.size());
    return judge(RuleId::wave_padding, std::ranges::count(padding, 0) == std::ssize(padding),
                 "four zero bytes", "other bytes");
  }

  const proto::Error& error = event ? event->violation : event.error();
  const bool well_formed = event && error.cause != proto::Cause::bad_length;
  const std::string_view name = event ? name_of(event->message) : error.message;
  if (ledger_[RuleId::formats_first].occasions == 0) {
    judge(RuleId::formats_first, name == ServerFormats::name, std::string{ServerFormats::name},
          name.empty() ? "an empty message" : std::string{name});
  }
  if (name == WaveInfo::name && error.field == "BodySize") {
    return judge(RuleId::wave_minimum, false, "a BodySize above 12", explain(error));
  }
  judge(name == ServerFormats::name ? RuleId::formats_layout : RuleId::header_size, well_formed,
        "lengths that agree with the message", explain(error));
  if (event) judge_message(event->message);
}

void Audit::judge_message(const Message& message) {
  const Conversation& agreed = conversation();
  const std::string name{name_of(message)};
  const auto* unknown = std::get_if<Unknown>(&message);
  judge(RuleId::header_type, unknown == nullptr, "a type from the table of msgType",
        fmt::format("type {:#04x}", unknown != nullptr ? unknown->type : 0));
  if (round_.closed && unknown == nullptr) {
    judge(RuleId::close_final, is_one_of<Training, ServerFormats>(message),
          "Training or ServerFormats after Close", name);
  }
  judge(RuleId::udp_not_on_channel, !is_one_of<WaveEncrypt, UdpWave, UdpWaveLast>(message),
        "only the channel's own PDUs", name);
  if (agreed.udp_port() == 0) {
    judge(RuleId::udp_crypt_key, !is_one_of<CryptKey>(message), "no key, as wDGramPort was 0",
          name);
  }
  if (!agreed.client_can(capability::volume)) {
    judge(RuleId::volume_flag, !is_one_of<Volume>(message), "no Volume without its flag", name);
  }
  if (!agreed.client_can(capability::pitch)) {
    judge(RuleId::pitch_flag, !is_one_of<Pitch>(message), "no Pitch without its flag", name);
  }

  if (const auto* offer = std::get_if<ServerFormats>(&message)) {
    judge_offer(*offer);
  } else if (const auto* training = std::get_if<Training>(&message)) {
    judge_training(*training);
  } else if (const auto* info = std::get_if<WaveInfo>(&message)) {
    judge(RuleId::wave_minimum, info->audio_size > WaveInfo::min_audio_size,
          "more than four bytes of audio", fmt::format("{} bytes", info->audio_size));
    judge_block({info->timestamp, info->format_index, info->block, info->audio_size});
  } else if (const auto* wave = std::get_if<Wave2>(&message)) {
    if (const auto earlier = std::exchange(round_.capture_time, wave->capture_time)) {
      judge(RuleId::wave2_capture_time, !runs_backwards(*earlier, wave->capture_time),
            fmt::format("dwAudioTimeStamp {} or later", *earlier),
            std::to_string(wave->capture_time));
    }
    judge_block({wave->timestamp, wave->format_index, wave->block, wave->audio.size()});
  } else if (is_one_of<Close>(message) && agreed.offered()) {
    round_.closed = true;
  }
  if (is_one_of<WaveInfo, Wave2>(message) && agreed.negotiated()) {
    judge(RuleId::wave2_version, is_one_of<WaveInfo>(message) || agreed.version() >= since::wave2,
          fmt::format("WaveInfo, as the server has version {} and the client {}",
                      agreed.version(Side::server), agreed.version(Side::client)),
          name);
  }
}

void Audit::judge_offer(const ServerFormats& offer) {
  round_ = {.announced_block = offer.last_block};
  bool has_pcm = false;
  for (const Format& format : offer.formats) {
    if (format.tag != FormatTag::pcm) continue;
    has_pcm = true;
    const std::uint64_t align = std::uint64_t{format.channels} * ((format.bits + 7U) / 8);
    judge(RuleId::formats_pcm_fields,
          format.block_align == align && format.bytes_per_second == align * format.rate,
          fmt::format("nBlockAlign {} and nAvgBytesPerSec {} for {}", align, align * format.rate,
                      describe(format)),
          fmt::format("{} and {}", format.block_align, format.bytes_per_second));
  }
  judge(RuleId::formats_pcm, has_pcm, "a format with tag 0x0001",
        fmt::format("{} formats, none of them PCM", offer.formats.size()));
}

void Audit::judge_training(const Training& training) {
  judge(RuleId::training_after_formats, conversation().negotiated(), "ClientFormats first",
        std::string{Training::name});
  judge(training.filler.empty() ? RuleId::training_no_data : RuleId::training_pack_size,
        training.pack_size == training.proper_pack_size(),
        fmt::format("wPackSize {}", training.proper_pack_size()),
        std::to_string(training.pack_size));
}

void Audit::judge_block(const BlockHead& block) {
  const Conversation& agreed = conversation();
  const std::string seen = fmt::format("block {}, of {} bytes", block.number, block.size);
  const std::optional<Format> format = agreed.format(block.format_index);
  judge_number(block);
  judge_stamp(block, format);
  round_.last_block = block;

  judge(RuleId::formats_waits, agreed.negotiated(), "no audio before ClientFormats", seen);
  if (!agreed.negotiated()) return;
  judge(RuleId::training_waits, agreed.trained(), "no audio before TrainingConfirm", seen);
  judge(RuleId::audio_alive, agreed.client_can(capability::alive), "no audio", seen);
  judge(RuleId::audio_format_index, format.has_value(),
        fmt::format("an index into a list of {}", agreed.client_formats().size()),
        fmt::format("wFormatNo {}", block.format_index));
  if (format && format->tag == FormatTag::pcm && format->block_align > 0) {
    judge(RuleId::audio_frames, block.size % format->block_align == 0,
          fmt::format("a multiple of {} bytes", format->block_align), seen);
  }
}

void Audit::judge_number(const BlockHead& block) {
  const std::optional<std::uint8_t> last =
      round_.last_block ? round_.last_block->number : round_.announced_block;
  if (!last) return;
  const auto next = static_cast<std::uint8_t>(*last + 1);
  const RuleId later_rule = next == 0 ? RuleId::block_wraps : RuleId::block_order;
  judge(round_.last_block ? later_rule : RuleId::block_first, block.number == next,
        fmt::format("block {} after {}", next, *last), fmt::format("block {}", block.number));
}

void Audit::judge_stamp(const BlockHead& block, const std::optional<Format>& format) {
  // A pause of half the clock's range would look like a step back.
  constexpr std::uint16_t longest_step_back = 5000;
  if (!round_.last_block) return;
  const std::uint16_t earlier = round_.last_block->timestamp;
  double& stuck = round_.seconds_on_one_stamp;
  if (block.timestamp != earlier) {
    stuck = 0;
  } else if (format && format->tag == FormatTag::pcm && format->bytes_per_second > 0) {
    stuck += static_cast<double>(block.size) / format->bytes_per_second;
  }
  const auto step_back = static_cast<std::uint16_t>(earlier - block.timestamp);
  const bool frozen = stuck > most_seconds_on_one_stamp;
  judge(RuleId::audio_timestamps, !frozen && (step_back == 0 || step_back > longest_step_back),
        fmt::format("a wTimeStamp after {}", earlier),
        frozen ? fmt::format("the same for {:.1f} s of sound", stuck)
               : std::to_string(block.timestamp));
}

}  // namespace deskproto::rdp
