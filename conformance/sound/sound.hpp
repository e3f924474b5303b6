#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace deskproto::sound {

/// Decoded sound. `channels` and `rate` are 0 until they are known.
struct Sound {
  unsigned channels = 0;
  std::uint32_t rate = 0;
  std::vector<std::int16_t> samples;  ///< Interleaved.

  std::size_t frames() const { return channels == 0 ? 0 : samples.size() / channels; }
  double seconds() const { return rate == 0 ? 0 : static_cast<double>(frames()) / rate; }
};

/// The samples of `from`, in that many channels.
std::vector<std::int16_t> remix(const Sound& from, unsigned channels);

/// Adds `more` to the end of `sound`, in the channels and the rate of `sound` unless that is empty.
/// Throws `Failure`.
void append(Sound& sound, const Sound& more);

}  // namespace deskproto::sound
