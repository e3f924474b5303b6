#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <span>

namespace deskproto::sound {

/// Takes interleaved samples from one rate to another, and hands them on in blocks.
class Resampler {
 public:
  using Samples = std::span<const std::int16_t>;
  using Sink = std::function<void(Samples)>;

  virtual ~Resampler() = default;
  virtual void add(Samples samples, const Sink& sink) = 0;
  /// Hands on what the filter still holds.
  virtual void finish(const Sink& sink) = 0;
};

/// Throws `Failure`.
std::unique_ptr<Resampler> make_resampler(unsigned channels, std::uint32_t from, std::uint32_t to);

}  // namespace deskproto::sound
