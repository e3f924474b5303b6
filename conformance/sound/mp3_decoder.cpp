#include <mpg123.h>

#include <string>

#include "conformance/sound/decoder.hpp"
#include "support/failure.hpp"

namespace deskproto::sound {
namespace {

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
      const std::size_t count = size / sizeof *samples;
      frame_.samples.assign(samples, samples + count);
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

}  // namespace

std::unique_ptr<Decoder> make_mp3_decoder() { return std::make_unique<Mp3>(); }

}  // namespace deskproto::sound
