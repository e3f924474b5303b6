#include "reference_server/protocols/rdp/sound/formats.hpp"

#include <algorithm>

#include "support/parts.hpp"

namespace deskproto::server::rdp {

using namespace proto::rdpsnd;

std::span<const Format> offered_formats() {
  static const std::vector<Format> formats = [] {
    // PCM at 44.1 kHz is what every known client plays.
    std::vector<Format> list{opus_format(96'000), pcm_format(44'100), pcm_format(48'000)};
    if (built_with::aac) list.push_back({FormatTag::aac, 2, 48'000, 96'000 / 8, 4, 16});
    for (const std::uint32_t rate : {32'000U, 22'050U}) list.push_back(pcm_format(rate));
    for (const std::uint32_t rate :
         {44'100U, 48'000U, 22'050U, 16'000U, 11'025U, 8'000U, 32'000U, 24'000U}) {
      list.push_back(pcm_format(rate, 1));
    }
    // rdesktop keeps only the first ten that it can play, which must reach down to the smallest.
    for (const std::uint32_t rate : {24'000U, 16'000U, 11'025U, 8'000U})
      list.push_back(pcm_format(rate));
    return list;
  }();
  return formats;
}

Choices::Choices(const FormatList& listed) {
  for (const Format& offered : offered_formats()) {
    std::uint16_t index = 0;
    for (const Format& format : listed) {
      // The other fields follow from these, and do not change how a block is played.
      if (format.tag == offered.tag && format.channels == offered.channels &&
          format.rate == offered.rate && format.bits == offered.bits) {
        choices_.push_back({offered, index});
        break;
      }
      ++index;
    }
  }
}

void Choices::keep_only(const Format& format) {
  const auto found = std::ranges::find(choices_, format, &Choice::format);
  if (found != choices_.end()) choices_ = {*found};
}

void Choices::prefer_compressed() {
  // std::stable_partition of libstdc++ 12 has clang warn of its own deprecated calls.
  auto first_pcm = choices_.begin();
  for (auto next = first_pcm; next != choices_.end(); ++next) {
    if (next->format.tag != FormatTag::pcm) std::rotate(first_pcm++, next, next + 1);
  }
}

const Choice& Choices::suiting(std::uint64_t link_rate) const {
  const auto rate_of = [](const Choice& choice) { return choice.format.bytes_per_second; };
  const auto found = std::ranges::find_if(
      choices_, [&](const Choice& choice) { return rate_of(choice) <= link_rate / 2; });
  return found != choices_.end() ? *found : *std::ranges::min_element(choices_, {}, rate_of);
}

bool Choices::can_shrink(const Format& format) const {
  return format.tag == FormatTag::pcm &&
         suiting(0).format.bytes_per_second < format.bytes_per_second;
}

}  // namespace deskproto::server::rdp
