#pragma once

#include <cmath>
#include <complex>
#include <cstddef>
#include <cstdint>
#include <numbers>
#include <vector>

#include "tests/catch.hpp"

namespace deskproto::test {

inline constexpr double left_hz = 440, left_level = 12'000;
inline constexpr double right_hz = 1'000, right_level = 6'000;

/// Stereo at 48 kHz.
inline std::vector<std::int16_t> two_tones(std::size_t frames) {
  std::vector<std::int16_t> samples;
  for (std::size_t i = 0; i < frames; ++i) {
    const double angle = 2 * std::numbers::pi * static_cast<double>(i) / 48'000;
    samples.push_back(static_cast<std::int16_t>(left_level * std::sin(angle * left_hz)));
    samples.push_back(static_cast<std::int16_t>(right_level * std::sin(angle * right_hz)));
  }
  return samples;
}

/// Judges the last 200 ms. Mono must be the mean of the two tones.
inline void check_two_tones(const std::vector<std::int16_t>& samples, unsigned channels,
                            std::uint32_t rate) {
  const std::size_t frames = rate / 5;
  REQUIRE(samples.size() >= frames * channels);
  const auto check = [&](unsigned channel, double hz, double expected) {
    std::complex<double> sum;
    for (std::size_t i = 0; i < frames; ++i) {
      sum += std::polar(1.0, 2 * std::numbers::pi * hz * static_cast<double>(i) / rate) *
             static_cast<double>(samples[samples.size() - (frames - i) * channels + channel]);
    }
    const double level = 2 * std::abs(sum) / static_cast<double>(frames);
    CAPTURE(channel, hz, level, expected);
    CHECK(std::abs(level - expected) < 200 + expected * 0.06);
  };
  check(0, left_hz, left_level / (3 - channels));
  check(channels - 1, right_hz, right_level / (3 - channels));
  if (channels == 1) return;
  check(0, right_hz, 0);
  check(1, left_hz, 0);
}

}  // namespace deskproto::test
