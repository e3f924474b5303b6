#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <utility>

#include "conformance/sound/resampler.hpp"
#include "conformance/sound/sound.hpp"
#include "support/output_file.hpp"

namespace deskproto::sound {

/// Writes sound as it comes, so that none is kept. Calls throw `Failure`.
class WavFile {
 public:
  /// The file is made with the first sound, and has its channels and its rate.
  explicit WavFile(std::string path) : path_{std::move(path)} {}

  /// Pieces of one format are taken to follow on from each other.
  void add(const Sound& piece);
  /// Call it last.
  void finish();

  bool empty() const { return data_size_ == 0; }
  unsigned channels() const { return channels_; }
  std::uint32_t rate() const { return rate_; }
  double seconds() const { return empty() ? 0 : data_size_ / (2.0 * channels_ * rate_); }

 private:
  void change_source_rate(std::uint32_t rate);
  Resampler::Sink sink();
  void write_header(std::uint32_t data_size);
  void write_samples(std::span<const std::int16_t> samples);
  [[noreturn]] void refuse(const std::string& cause) const;

  std::string path_;
  std::optional<OutputFile> file_;
  unsigned channels_ = 0;
  std::uint32_t rate_ = 0;
  std::uint32_t data_size_ = 0;
  std::uint32_t source_rate_ = 0;
  std::unique_ptr<Resampler> resampler_;  ///< While `source_rate_` is another.
};

}  // namespace deskproto::sound
