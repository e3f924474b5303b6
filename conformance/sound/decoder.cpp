#include "conformance/sound/decoder.hpp"

#include <mpg123.h>
#include <opus.h>

#include <algorithm>
#include <array>
#include <string>
#include <vector>

#include "proto/replit_audio/webm_reader.hpp"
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
      throw Failure{"bad WebM at byte " + std::to_string(error.offset) + ": " +
                    std::string{error.field} + ": " + std::string{name_of(error.cause)}};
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

class Mp3 final : public Decoder {
 public:
  Mp3() {
    mpg123_handle* const handle = handle_.get();
    if (handle == nullptr) throw Failure{"the MP3 decoder could not start"};
    checked(mpg123_param(handle, MPG123_ADD_FLAGS,
                         MPG123_QUIET | MPG123_NO_RESYNC | MPG123_NO_READAHEAD, 0));
    checked(mpg123_format_none(handle));
    checked(mpg123_format2(handle, 0, MPG123_MONO | MPG123_STEREO, MPG123_ENC_SIGNED_16));
    checked(mpg123_open_feed(handle));
  }

  void feed(proto::Bytes bytes) override {
    if (bytes.empty()) return;
    checked(mpg123_feed(handle_.get(), bytes.data(), bytes.size()));
    undecoded_ += bytes.size();
    for (;;) {
      unsigned char* audio = nullptr;
      std::size_t size = 0;
      const int result = mpg123_decode_frame(handle_.get(), nullptr, &audio, &size);
      if (result == MPG123_NEED_MORE || result == MPG123_DONE) break;
      if (result == MPG123_NEW_FORMAT) {
        long rate = 0;
        int channels = 0;
        checked(mpg123_getformat(handle_.get(), &rate, &channels, nullptr));
        frame_ = {static_cast<unsigned>(channels), static_cast<std::uint32_t>(rate)};
        continue;
      }
      checked(result);
      const auto* samples = reinterpret_cast<const std::int16_t*>(audio);
      frame_.samples.assign(samples, samples + size / sizeof *samples);
      append(sound_, frame_);
      undecoded_ = 0;
    }
    // mpg123 would pass over 64 KiB of anything before its first frame.
    constexpr std::size_t longer_than_any_frame = 4096;
    if (undecoded_ > longer_than_any_frame) {
      throw Failure{"bad MP3: no frame in " + std::to_string(undecoded_) + " bytes"};
    }
  }

 private:
  void checked(int result) const {
    if (result != MPG123_OK) {
      throw Failure{std::string{"bad MP3: "} + mpg123_strerror(handle_.get())};
    }
  }

  std::unique_ptr<mpg123_handle, void (*)(mpg123_handle*)> handle_{mpg123_new(nullptr, nullptr),
                                                                   mpg123_delete};
  Sound frame_;
  std::size_t undecoded_ = 0;
};

class Pcm final : public Decoder {
 public:
  explicit Pcm(const proto::pcm::Format& format) : format_{format} {
    sound_ = {format.channels, format.rate};
  }

  void feed(proto::Bytes bytes) override {
    held_.insert(held_.end(), bytes.begin(), bytes.end());
    const std::size_t whole = held_.size() - held_.size() % format_.frame_size();
    proto::wire::Reader in{proto::Bytes{held_}.first(whole)};
    while (!in.rest().empty()) sound_.samples.push_back(proto::pcm::read(in, format_.sample));
    held_.erase(held_.begin(), held_.begin() + static_cast<std::ptrdiff_t>(whole));
  }

 private:
  proto::pcm::Format format_;
  std::vector<std::uint8_t> held_;
};

}  // namespace

std::unique_ptr<Decoder> make_decoder(proto::replit_audio::Codec codec) {
  switch (codec) {
    case proto::replit_audio::Codec::opus_webm: return std::make_unique<OpusInWebm>();
    case proto::replit_audio::Codec::mp3: return std::make_unique<Mp3>();
  }
  throw Failure{"unknown audio codec " + std::to_string(static_cast<int>(codec))};
}

std::unique_ptr<Decoder> make_opus_decoder(unsigned channels, std::uint32_t rate) {
  return std::make_unique<BareOpus>(channels, rate);
}

std::unique_ptr<Decoder> make_decoder(const proto::pcm::Format& format) {
  if (format.frame_size() == 0 || format.channels > 2 || format.rate == 0 ||
      format.rate > 768'000) {
    throw Failure{"cannot decode PCM of format " + std::to_string(static_cast<int>(format.sample)) +
                  " with " + std::to_string(format.channels) + " channels at " +
                  std::to_string(format.rate) + " Hz"};
  }
  return std::make_unique<Pcm>(format);
}

}  // namespace deskproto::sound
