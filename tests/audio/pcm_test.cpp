#include "proto/pcm.hpp"

#include <array>

#include "tests/audio/buffer.hpp"
#include "tests/catch.hpp"

namespace {

using namespace deskproto::test;
using namespace proto;
using pcm::Sample;

TEST_CASE("PCM is little-endian, with silence and full scale in their places in every format") {
  constexpr std::array<std::int16_t, 4> samples{0, 32767, -32768, 0x12C4};
  const auto [format, digits] = GENERATE(table<Sample, const char*>({
      {Sample::u8, "80 FF 00 93"},
      {Sample::s8, "00 7F 80 13"},
      {Sample::u16, "0080 FFFF 0000 C492"},
      {Sample::s16, "0000 FF7F 0080 C412"},
      {Sample::u32, "00000080 0000FFFF 00000000 0000C492"},
      {Sample::s32, "00000000 0000FF7F 00000080 0000C412"},
  }));
  CAPTURE(name_of(format));
  Buffer written(samples.size() * size_of(format));
  wire::Writer out{written};
  pcm::write(out, samples, format);
  CHECK(out.size() == written.size());
  CHECK(written == hex(digits));

  wire::Reader in{written};
  const bool narrow = size_of(format) == 1;
  CHECK(pcm::read(in, format) == 0);
  CHECK(pcm::read(in, format) == (narrow ? 0x7F00 : 32767));
  CHECK(pcm::read(in, format) == -32768);
  CHECK(pcm::read(in, format) == (narrow ? 0x1300 : 0x12C4));
}

static_assert(size_of(Sample{6}) == 0);

}  // namespace
