#include <opus.h>

#include <algorithm>
#include <array>
#include <string>
#include <vector>

#include "conformance/sound/decoder.hpp"
#include "proto/webm/reader.hpp"
#include "support/explain.hpp"
#include "support/failure.hpp"

namespace deskproto::sound {
namespace {

namespace webm = proto::webm;

constexpr std::int64_t frames_per_ms = webm::opus_rate / 1000;
constexpr int longest_packet = 120 * frames_per_ms;

std::size_t checked(int opus_result) {
  if (opus_result < 0) throw Failure{std::string{"bad Opus: "} + opus_strerror(opus_result)};
  return static_cast<std::size_t>(opus_result);
}

class BareOpus final : public Decoder {
 public:
  BareOpus(unsigned channels, std::uint32_t rate) {
    constexpr std::array<std::uint32_t, 4> lower_rates{8000, 12000, 16000, 24000};
    const bool native = std::ranges::find(lower_rates, rate) != lower_rates.end();
    int error = rate == 0 ? OPUS_BAD_ARG : OPUS_OK;
    checked(error);
    state_.reset(opus_decoder_create(static_cast<opus_int32>(native ? rate : webm::opus_rate),
                                     static_cast<int>(channels), &error));
    checked(error);
    sound_ = {channels, rate};
  }

  void feed(proto::Bytes packet) override {
    if (packet.empty()) throw Failure{"bad Opus: an empty packet"};
    const std::size_t frames =
        checked(opus_decode(state_.get(), packet.data(), static_cast<opus_int32>(packet.size()),
                            decoded_.data(), longest_packet, 0));
    sound_.samples.insert(sound_.samples.end(), decoded_.data(),
                          decoded_.data() + frames * sound_.channels);
  }

 private:
  std::unique_ptr<OpusDecoder, void (*)(OpusDecoder*)> state_{nullptr, opus_decoder_destroy};
  std::array<std::int16_t, 2 * longest_packet> decoded_{};
};

class OpusInWebm final : public Decoder {
 public:
  void feed(proto::Bytes bytes) override {
    for (const webm::Event& event : reader_.receive(bytes)) {
      proto::match(
          event, [&](const webm::OpusHead& head) { start(head); },
          [&](const webm::Packet& packet) { gather(packet); });
    }
    if (const proto::Error& error = reader_.error()) {
      throw Failure{"bad " + explain(error)};
    }
  }

 private:
  void start(const webm::OpusHead& head) {
    // A later header may have other channels: Opus mixes them to the decoder's.
    if (sound_.channels == 0) sound_ = {head.channels, webm::opus_rate};
    int error = OPUS_OK;
    state_.reset(opus_decoder_create(webm::opus_rate, static_cast<int>(sound_.channels), &error));
    checked(error);
    checked(opus_decoder_ctl(state_.get(), OPUS_SET_GAIN(head.gain)));
    skip_ = head.pre_skip;
    expected_.reset();
  }

  void gather(const webm::Packet& packet) {
    if (packet.payload.first()) packet_.clear();
    packet_.insert(packet_.end(), packet.payload.data.begin(), packet.payload.data.end());
    if (!packet.payload.last()) return;
    if (packet_.empty()) throw Failure{"bad Opus: an empty packet"};

    const std::size_t frames =
        checked(opus_decode(state_.get(), packet_.data(), static_cast<opus_int32>(packet_.size()),
                            decoded_.data(), longest_packet, 0));
    timestamp_ = packet.timestamp;
    fill_gap(packet.timestamp * frames_per_ms, static_cast<std::int64_t>(frames));
    const std::size_t skipped = std::min(skip_, frames);
    skip_ -= skipped;
    sound_.samples.insert(sound_.samples.end(), decoded_.data() + skipped * sound_.channels,
                          decoded_.data() + frames * sound_.channels);
  }

  /// Only whole missing packets count, since rfbproxy's times follow a jittery clock.
  void fill_gap(std::int64_t start, std::int64_t frames) {
    const std::int64_t gap = start - expected_.value_or(start);
    if (gap >= frames) {
      const std::int64_t silence = std::min(gap, silence_allowed_);
      sound_.samples.resize(sound_.samples.size() +
                            static_cast<std::size_t>(silence) * sound_.channels);
      silence_allowed_ -= silence;
    }
    silence_allowed_ += frames;
    expected_ = start + frames;
  }

  webm::Reader reader_;
  std::unique_ptr<OpusDecoder, void (*)(OpusDecoder*)> state_{nullptr, opus_decoder_destroy};
  std::vector<std::uint8_t> packet_;
  std::array<std::int16_t, 2 * longest_packet> decoded_{};
  std::size_t skip_ = 0;
  std::optional<std::int64_t> expected_;
  /// A few bytes can claim a gap of years. Silence may outlast the real sound by a minute.
  std::int64_t silence_allowed_ = 60'000 * frames_per_ms;
};

}  // namespace

std::unique_ptr<Decoder> make_opus_decoder(unsigned channels, std::uint32_t rate) {
  return std::make_unique<BareOpus>(channels, rate);
}

std::unique_ptr<Decoder> make_webm_decoder() { return std::make_unique<OpusInWebm>(); }

}  // namespace deskproto::sound
