#include "conformance/sound/sound.hpp"

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstring>
#include <fstream>
#include <span>
#include <string>

#include "proto/pcm.hpp"
#include "support/failure.hpp"

namespace deskproto::sound {

std::vector<std::int16_t> remix(const Sound& from, unsigned channels) {
  if (from.channels == channels) return from.samples;
  std::vector<std::int16_t> mixed;
  for (std::size_t frame = 0; frame < from.frames(); ++frame) {
    int sum = 0;
    for (unsigned i = 0; i < from.channels; ++i) sum += from.samples[frame * from.channels + i];
    mixed.insert(mixed.end(), channels,
                 static_cast<std::int16_t>(sum / static_cast<int>(from.channels)));
  }
  return mixed;
}

void append(Sound& sound, const Sound& more) {
  if (more.samples.empty()) return;
  if (sound.samples.empty()) {
    sound = more;
    return;
  }
  auto samples = remix(more, sound.channels);
  if (more.rate != sound.rate) {
    samples = resample(std::move(samples), sound.channels, more.rate, sound.rate);
  }
  sound.samples.insert(sound.samples.end(), samples.begin(), samples.end());
}

void write_wav(const std::filesystem::path& path, const Sound& sound) {
  using proto::pcm::WavHeader;
  const auto refuse = [&](const std::string& cause) {
    return Failure{"cannot write " + path.string() + ": " + cause};
  };
  if (sound.channels == 0) throw refuse("there is no sound");
  if (sound.samples.size() > WavHeader::max_data_size / 2) throw refuse("WAV holds at most 4 GiB");

  std::ofstream file{path, std::ios::binary};
  std::array<std::uint8_t, 8192> buffer{};
  proto::wire::Writer out{buffer};
  const auto flush = [&] {
    file.write(reinterpret_cast<const char*>(buffer.data()),
               static_cast<std::streamsize>(out.size()));
    out.rewind(0);
  };
  const WavHeader header{static_cast<std::uint16_t>(sound.channels), sound.rate,
                         static_cast<std::uint32_t>(sound.samples.size() * 2)};
  if (!proto::wire::write(out, header)) throw refuse("WAV cannot describe this sound");
  flush();
  for (std::span rest{sound.samples}; file && !rest.empty();) {
    const std::size_t count = std::min(rest.size(), buffer.size() / 2);
    proto::pcm::write(out, rest.first(count), proto::pcm::Sample::s16);
    flush();
    rest = rest.subspan(count);
  }
  if (file) file.close();
  if (!file) throw refuse(std::strerror(errno));
}

}  // namespace deskproto::sound
