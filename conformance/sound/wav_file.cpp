#include "conformance/sound/wav_file.hpp"

#include <algorithm>
#include <array>

#include "proto/pcm.hpp"
#include "support/failure.hpp"

namespace deskproto::sound {

using proto::pcm::WavHeader;

void WavFile::add(const Sound& piece) {
  if (piece.frames() == 0) return;
  if (!file_) {
    channels_ = piece.channels;
    rate_ = source_rate_ = piece.rate;
    file_.emplace(path_);
    // The size stays so in a pipe, where players take it to mean "until the end".
    write_header(WavHeader::max_data_size);
  }
  if (piece.rate != source_rate_) change_source_rate(piece.rate);
  const std::vector<std::int16_t> samples = remix(piece, channels_);
  resampler_ ? resampler_->add(samples, sink()) : write_samples(samples);
}

void WavFile::finish() {
  if (!file_) return;
  change_source_rate(rate_);
  if (file_->rewind()) write_header(data_size_);
  file_->commit();
  file_.reset();
}

void WavFile::change_source_rate(std::uint32_t rate) {
  if (resampler_) resampler_->finish(sink());
  resampler_ = rate == rate_ ? nullptr : make_resampler(channels_, rate, rate_);
  source_rate_ = rate;
}

Resampler::Sink WavFile::sink() {
  return [this](Resampler::Samples samples) { write_samples(samples); };
}

void WavFile::write_header(std::uint32_t data_size) {
  std::array<std::uint8_t, 64> buffer{};
  proto::wire::Writer out{buffer};
  if (!proto::wire::write(out,
                          WavHeader{static_cast<std::uint16_t>(channels_), rate_, data_size})) {
    refuse("WAV cannot describe this sound");
  }
  file_->write(proto::as_text(*out.result()));
}

void WavFile::write_samples(std::span<const std::int16_t> samples) {
  if (samples.size() > (WavHeader::max_data_size - data_size_) / 2) {
    refuse("WAV holds at most 4 GiB; give --at to stop earlier");
  }
  std::array<std::uint8_t, 8192> buffer{};
  while (!samples.empty()) {
    const std::size_t count = std::min(samples.size(), buffer.size() / 2);
    proto::wire::Writer out{buffer};
    proto::pcm::write(out, samples.first(count), proto::pcm::Sample::s16);
    file_->write(proto::as_text(*out.result()));
    data_size_ += static_cast<std::uint32_t>(out.size());
    samples = samples.subspan(count);
  }
}

void WavFile::refuse(const std::string& cause) const {
  throw Failure{"cannot write " + path_ + ": " + cause};
}

}  // namespace deskproto::sound
