// Whatever parses must be written and read again with the same values, and nothing may allocate.

#include <algorithm>
#include <array>
#include <tuple>
#include <vector>

#include "fuzz/target.hpp"
#include "fuzz/webrtc/writers.hpp"
#include "proto/webrtc.hpp"
#include "tests/allocations.hpp"

namespace {

using namespace proto;
using namespace proto::webrtc;
using deskproto::fuzz::require;

/// Depends on every byte, as a real one does, and costs little.
class SumHmac final : public stun::Hmac {
 public:
  bool sha1(Bytes key, Bytes head, Bytes body, Digest& digest) noexcept override {
    std::size_t at = 0;
    for (const Bytes part : {key, head, body}) {
      for (const std::uint8_t byte : part) digest[at++ % digest.size()] ^= byte;
    }
    return true;
  }
};

void try_stun(Bytes input, MutableBytes room) {
  const auto message = stun::parse(input);
  if (!message) return;
  require(classify(input) == DatagramKind::stun, "STUN is taken for something else");
  SumHmac hmac;
  static_cast<void>(stun::verify(*message, "password", hmac));
  const auto written = stun::serialise(*message, room, "password", &hmac);
  if (written.error().field == "username") return;
  require(static_cast<bool>(written), "a message cannot be written");
  const auto again = stun::parse(*written);
  require(again && stun::verify(*again, "password", hmac), "our own signature is refused");
  require(!stun::verify(*again, "passwort", hmac), "a wrong password is accepted");
  const auto values = [](const stun::Message& m) {
    return std::tuple{m.type,       m.transaction,      m.username.view(), m.mapped_address,
                      m.priority,   m.controlling,      m.controlled,      m.use_candidate,
                      m.error_code, m.unknown_attribute};
  };
  require(values(*again) == values(*message), "the values changed");
}

void try_candidate(std::string_view text, MutableBytes room) {
  const auto candidate = parse_candidate(text);
  if (!candidate) return;
  const auto written = serialise(*candidate, room);
  require(static_cast<bool>(written), "a candidate cannot be written");
  const auto again = parse_candidate(as_text(*written));
  require(again && *again == *candidate, "the candidate changed");
}

/// Answers as a server does, which repeats much of the offer's text.
void try_sdp(Bytes input, MutableBytes room) {
  try_candidate(as_text(input), room);
  const auto offer = sdp::parse(as_text(input));
  if (!offer) return;
  std::array<sdp::LocalMedia, sdp::Description::max_sections> sections;
  std::size_t count = 0;
  for (const sdp::Media& media : offer->sections()) {
    media.attributes.for_each("candidate", [&](std::string_view c) { try_candidate(c, room); });
    const auto codec = media.kind == "video" ? sdp::find_h264(media) : sdp::find_opus(media);
    sections[count++] = {.kind = media.kind,
                         .mid = media.mid,
                         .protocol = media.protocol,
                         .rejected_formats = codec ? "" : media.formats,
                         .codec = codec.value_or(sdp::Codec{}),
                         .feedback = {codec && media.has_feedback(codec->payload_type, "nack")}};
  }
  const auto written = sdp::write({.ice_ufrag = "ufrag",
                                   .ice_pwd = "password",
                                   .fingerprint = {"sha-256", "00"},
                                   .sections = {sections.data(), count}},
                                  room);
  require(static_cast<bool>(written), "an answer cannot be written");
  const auto answer = sdp::parse(as_text(*written), {.description_bytes = UINT32_MAX});
  require(answer && answer->media_count == count, "the offer's text broke the answer");
  for (std::size_t i = 0; i < count; ++i) {
    const sdp::Media& media = answer->media[i];
    require(media.kind == sections[i].kind && media.mid == sections[i].mid, "a section changed");
  }
}

/// Writing drops what the reader skipped, so it is the second writing that must equal the first.
template <class Parse>
void require_stable(const auto& parsed, Parse parse, MutableBytes room) {
  const auto write = [](const auto& variant, MutableBytes buffer) {
    return std::visit([buffer](const auto& m) { return wire::serialise(m, buffer); }, variant);
  };
  const auto first = write(parsed, room.first(room.size() / 2));
  require(static_cast<bool>(first), "a message cannot be written");
  const auto again = parse(*first);
  require(again && again.size() == first.size() && again->index() == parsed.index(),
          "a message does not read back");
  const auto second = write(*again, room.last(room.size() / 2));
  require(second && std::ranges::equal(*first, *second), "the values changed");
}

void try_rtcp(Bytes input, MutableBytes room) {
  if (const auto header = wire::parse<rtp::Header>(input)) {
    require(rtp::opus_samples(input.subspan(header.size())) % 120 == 0,
            "an Opus packet is no whole count of the shortest frames");
    const rtp::ExtensionIds ids{static_cast<std::uint8_t>(header->ssrc % 15),
                                static_cast<std::uint8_t>(header->timestamp % 15)};
    const auto written = rtp::write_header(*header, ids, header->sequence, room);
    const auto again = wire::parse<rtp::Header>(*written);
    require(again && *again == *header && again.size() == ids.header_size(),
            "extensions spoil a header");
  }
  const DatagramKind kind = classify(input);
  require((kind == DatagramKind::rtp || kind == DatagramKind::rtcp) || !rtcp::parse(input),
          "RTCP is taken for something else");
  while (const auto packet = rtcp::parse(input)) {
    require(packet.size() >= 4 && packet.size() % 4 == 0, "a packet is not whole words");
    require_stable(*packet, rtcp::parse, room);
    if (const auto* nack = std::get_if<rtcp::Nack>(&*packet)) {
      std::size_t lost = 0;
      nack->for_each_lost([&lost](std::uint16_t) { ++lost; });
      require(lost >= nack->runs.size() && lost <= 17 * nack->runs.size(), "a run is miscounted");
    } else if (const auto* other = std::get_if<rtcp::Other>(&*packet);
               other != nullptr && rtcp::is_transport_feedback(*other)) {
      std::size_t arrivals = 0;
      const auto read =
          rtcp::for_each_arrival(*other, [&](std::uint16_t, std::int64_t) { ++arrivals; });
      require(arrivals <= (read ? other->body.size() : 0), "an arrival has no delta");
    }
    input = input.subspan(packet.size());
  }
}

void try_channel(Bytes input, MutableBytes room) {
  if (const auto control = data_channel::parse(input)) {
    require_stable(*control, data_channel::parse, room);
  }
}

/// The first byte sets the payload's size. The payloads must hold each NAL unit, in order.
void try_h264(Bytes input, MutableBytes room) {
  const std::size_t max_payload = std::size_t{3} + deskproto::fuzz::take_byte(input);
  h264::Packetiser packetiser{input, max_payload};
  const auto next = [&] {
    require(!packetiser.done(), "a unit is missing");
    wire::Writer out{room.first(max_payload)};
    packetiser.write_next(out);
    require(!out.overflowed(), "a payload is too large");
    return Bytes{*out.result()};
  };
  for (Bytes unit; !(unit = h264::take_nal_unit(input)).empty();) {
    if (unit.size() <= max_payload) {
      require(std::ranges::equal(next(), unit), "a unit changed");
      continue;
    }
    for (Bytes rest = unit.subspan(1); !rest.empty();) {
      const Bytes payload = next();
      const Bytes part = payload.subspan(2);
      require(!part.empty() && std::ranges::equal(part, up_to(rest, part.size())),
              "a fragment changed");
      require(
          (payload[1] & 0x80) != 0 ? rest.size() == unit.size() - 1 : rest.size() < unit.size() - 1,
          "the start bit is wrong");
      rest = rest.subspan(part.size());
      require(((payload[1] & 0x40) != 0) == rest.empty(), "the end bit is wrong");
    }
  }
  require(packetiser.done(), "there is a payload too many");
}

}  // namespace

void deskproto::fuzz::run(proto::Bytes input) {
  if (variant() == "writers") return webrtc_writers(input);
  const auto check = variant() == "stun"      ? try_stun
                     : variant() == "sdp"     ? try_sdp
                     : variant() == "rtcp"    ? try_rtcp
                     : variant() == "channel" ? try_channel
                                              : try_h264;
  std::vector<std::uint8_t> room(4 * input.size() + 16 * 1024);
  require(testing::allocations_in([&] { check(input, room); }) == 0, "the library allocated");
}
