#include <vo-aacenc/cmnMemory.h>
#include <vo-aacenc/voAAC.h>

#include "reference_server/codecs/mixing_encoder.hpp"

namespace deskproto::server::codecs {
namespace {

class Aac final : public MixingEncoder<1024> {
 public:
  explicit Aac(std::uint32_t bits_per_second) : MixingEncoder{input_channels} {
    voGetAACEncAPI(&api_);
    VO_HANDLE handle = nullptr;
    VO_CODEC_INIT_USERDATA memory{};
    memory.memflag = VO_IMF_USERMEMOPERATOR;
    memory.memData = &allocator_;
    check(api_.Init(&handle, VO_AUDIO_CodingAAC, &memory));
    state_ = {handle, api_.Uninit};
    AACENC_PARAM settings{input_rate, static_cast<int>(bits_per_second), input_channels, 0};
    check(api_.SetParam(handle, VO_PID_AAC_ENCPARAM, &settings));
  }

  std::size_t delay_frames() const override { return 1600; }

  proto::Bytes encode(Samples input, bool /*key_frame*/) override {
    VO_CODECBUFFER samples{};
    // The encoder only reads them.
    samples.Buffer = reinterpret_cast<VO_PBYTE>(const_cast<std::int16_t*>(mix(input).data()));
    samples.Length = input.size_bytes();
    check(api_.SetInputData(state_.get(), &samples));
    VO_CODECBUFFER packet{};
    packet.Buffer = packet_.data();
    packet.Length = packet_.size();
    VO_AUDIO_OUTPUTINFO unused{};
    check(api_.GetOutputData(state_.get(), &packet, &unused));
    return {packet_.data(), packet.Length};
  }

 private:
  static void check(VO_U32 result) {
    if (result != VO_ERR_NONE)
      throw Failure{"the AAC encoder failed with code " + std::to_string(result)};
  }

  VO_AUDIO_CODECAPI api_{};
  VO_MEM_OPERATOR allocator_{cmnMemAlloc, cmnMemFree, cmnMemSet, cmnMemCopy,
                             cmnMemCheck, nullptr,    nullptr};
  std::unique_ptr<void, VO_U32 (*)(VO_HANDLE)> state_{nullptr, nullptr};
  std::array<std::uint8_t, 2048> packet_{};  // A frame has at most 768 bytes a channel.
};

}  // namespace

std::unique_ptr<SoundEncoder> make_aac_encoder(std::uint32_t bits_per_second) {
  return std::make_unique<Aac>(bits_per_second);
}

}  // namespace deskproto::server::codecs
