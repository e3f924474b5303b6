#include "conformance/sound/decoder.hpp"

#include <string>
#include <vector>

#include "support/failure.hpp"

namespace deskproto::sound {
namespace {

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
    case proto::replit_audio::Codec::opus_webm: return make_webm_decoder();
    case proto::replit_audio::Codec::mp3: return make_mp3_decoder();
  }
  throw Failure{"unknown audio codec " + std::to_string(static_cast<int>(codec))};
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
