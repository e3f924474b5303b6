#include <algorithm>
#include <set>

#include "proto/rdpsnd.hpp"
#include "tests/catch.hpp"
#include "tests/rdpsnd/summary.hpp"

namespace {

using namespace proto;
using namespace proto::rdpsnd;
using namespace deskproto::testing;

struct Specimen {
  Side from;
  std::string hex;
  std::string values;
  Context context{};
  bool runs_to_the_end = false;
};

std::vector<Specimen> specimens() {
  constexpr Side server = Side::server, client = Side::client;
  const std::string block = " wTimeStamp=4660 wFormatNo=258 cBlockNo=255";
  return {
      {server, "01 00 0000", "Close"},
      {server, "02 00 0e00 3412 0201 ff 000000 a1a2a3a4",
       "WaveInfo" + block + " Data=a1a2a3a4 audio-size=6"},
      {server, "00000000 a5a6", "Wave data=a5a6", {.wave_due = 6}},
      {server, "03 00 0400 ff7f 0100", "Volume left=32767 right=1"},
      {server, "04 00 0400 00800100", "Pitch Pitch=98304"},
      {client, "05 00 0400 3412 09 00", "WaveConfirm wTimeStamp=4660 cConfirmedBlockNo=9"},
      {server, "06 00 0600 3412 0a00 eeff", "Training wTimeStamp=4660 wPackSize=10 data=eeff"},
      {client, "06 00 0400 3412 0a00", "TrainingConfirm wTimeStamp=4660 wPackSize=10"},
      {server,
       "07 00 3a00 00*12 0000 0200 ff 0801 00"
       " 1100 0200 22560000 b9560000 0004 0400 0200 f903"
       " 0100 0100 401f0000 401f0000 0100 0800 0000",
       "ServerFormats dwFlags=0 dwVolume=0 dwPitch=0 wDGramPort=0 cLastBlockConfirmed=255"
       " wVersion=264 wFormatTag=IMA ADPCM nChannels=2 nSamplesPerSec=22050 nAvgBytesPerSec=22201"
       " nBlockAlign=1024 wBitsPerSample=4 data=f903 wFormatTag=PCM nChannels=1 nSamplesPerSec=8000"
       " nAvgBytesPerSec=8000 nBlockAlign=1 wBitsPerSample=8 data="},
      {client, "07 00 1400 07000000 01000200 00000100 1f90 0000 00 0500 00",
       "ClientFormats dwFlags=7 dwVolume=131073 dwPitch=65536 wDGramPort=8080"
       " cLastBlockConfirmed=0 wVersion=5"},
      {server, "08 00 2400 00000000 55*32", "CryptKey Seed=" + std::string(64, '5')},
      {server, "09 00 1200 3412 0201 ff 000000 0102030405060708 c1c2",
       "WaveEncrypt" + block + " signature=0102030405060708 data=c1c2"},
      {server,
       "09 00 0a00 3412 0201 ff 000000 c1c2",
       "WaveEncrypt" + block + " data=c1c2",
       {.signatures = false}},
      {server, "0a 09 7f d1d2", "UdpWave cBlockNo=9 cFragNo=127 Data=d1d2", {}, true},
      {server, "0a 09 8080 d1", "UdpWave cBlockNo=9 cFragNo=128 Data=d1", {}, true},
      {server, "0a 09 ffff", "UdpWave cBlockNo=9 cFragNo=32767 Data=", {}, true},
      {server,
       "0b 0820 3412 0201 ff 000000 e1",
       "UdpWaveLast wTotalSize=8200" + block + " AudioFragData=e1",
       {},
       true},
      {client, "0c 00 0400 0200 0000", "QualityMode wQualityMode=high"},
      {server, "0d 00 0e00 3412 0201 ff 000000 00000080 b1b2",
       "Wave2" + block + " dwAudioTimeStamp=2147483648 Data=b1b2"},
      {server, "27 00 0200 abcd", "Unknown msgType=39 body=abcd"},
      {client, "01 00 0000", "Unknown msgType=1 body="},
  };
}

std::string parsed_summary(Side from, std::string_view hex, const Context& context = {},
                           const Limits& limits = {}) {
  const Buffer bytes = from_hex(hex);
  const Result<Message> message = parse(from, bytes, context, limits);
  return message ? summary(*message) : summary(message.error());
}

TEST_CASE("every PDU parses to its values, and is written back as the same bytes") {
  std::set<std::size_t> kinds;
  for (const Specimen& specimen : specimens()) {
    CAPTURE(specimen.hex);
    const Buffer bytes = from_hex(specimen.hex);
    const Result<Message> message = parse(specimen.from, bytes, specimen.context);
    REQUIRE(message);
    CHECK(message.size() == bytes.size());
    CHECK(summary(*message) == specimen.values);
    kinds.insert(message->index());

    const auto write = [&](MutableBytes to) {
      return std::visit([&](const auto& m) { return wire::serialise(m, to); }, *message);
    };
    Buffer written(bytes.size(), 0xEE);
    CHECK(write(MutableBytes{written}.subspan(1)).needed() == bytes.size());
    CHECK(write(written));
    CHECK(written == bytes);
  }
  CHECK(kinds.size() == std::variant_size_v<Message>);
}

TEST_CASE("a PDU that is cut short needs more, and one with bytes after it leaves them") {
  for (const Specimen& specimen : specimens()) {
    if (specimen.runs_to_the_end) continue;
    CAPTURE(specimen.hex);
    const Buffer bytes = from_hex(specimen.hex + " ffff");
    const std::size_t size = bytes.size() - 2;
    CHECK(parse(specimen.from, bytes, specimen.context).size() == size);
    for (std::size_t cut = 0; cut < size; ++cut) {
      const auto part = parse(specimen.from, Bytes{bytes}.first(cut), specimen.context);
      REQUIRE(part.need_more());
      REQUIRE((part.needed() > cut && part.needed() <= size));
    }
  }
}

TEST_CASE("the examples of MS-RDPEA section 4 parse, whatever is in their padding") {
  CHECK(parsed_summary(Side::client, "06550400da890004") ==
        "TrainingConfirm wTimeStamp=35290 wPackSize=1024");
  CHECK(parsed_summary(Side::server, "027e5102d7ad0f0008000000204817d6") ==
        "WaveInfo wTimeStamp=44503 wFormatNo=15 cBlockNo=8 Data=204817d6 audio-size=585");
  CHECK(parsed_summary(Side::client, "05390400b75a0877") ==
        "WaveConfirm wTimeStamp=23223 cConfirmedBlockNo=8");
  CHECK(
      parsed_summary(Side::server, "0d00040116a1030002000000c2b8ac0d 00*248")
          .starts_with("Wave2 wTimeStamp=41238 wFormatNo=3 cBlockNo=2 dwAudioTimeStamp=229423298"));
  CHECK(
      parsed_summary(Side::server, "09e0b803b4d02d0024000000fd190755 00*940", {.signatures = false})
          .starts_with("WaveEncrypt wTimeStamp=53428 wFormatNo=45 cBlockNo=36 data=fd190755"));
  CHECK(parsed_summary(Side::server, "0a00008727") == "UdpWave cBlockNo=0 cFragNo=0 Data=8727");
  CHECK(parsed_summary(Side::server, "0b0820b91a04000000000000") ==
        "UdpWaveLast wTotalSize=8200 wTimeStamp=6841 wFormatNo=4 cBlockNo=0 AudioFragData=00");
}

TEST_CASE("a malformed PDU is an error that names the field") {
  CHECK(parsed_summary(Side::client, "05 00 0300 3412 09") ==
        "WaveConfirm/BodySize=3: length disagrees with content");
  CHECK(parsed_summary(Side::server, "02 00 0b00 00*12") == "WaveInfo/BodySize=11: invalid value");
  // One format is announced, whose extra bytes are not there.
  CHECK(parsed_summary(Side::client, "07 00 2600 00*14 0100 00*4 00*16 0100") ==
        "ClientFormats/BodySize=38: length disagrees with content");
  CHECK(parsed_summary(Side::client, "07 00 3800 00*14 0200 00*4 00*36", {}, {.formats = 1}) ==
        "ClientFormats/wNumberOfFormats=2: over the limit");
}

TEST_CASE("what does not fit its field is not written") {
  Buffer buffer(max_message_size);
  const Buffer audio(Wave2::max_audio_size + 1);
  CHECK(wire::serialise(Wave2{.audio = Bytes{audio}.subspan(1)}, buffer).size() == 4 + 0xFFFF);
  CHECK(summary(wire::serialise(Wave2{.audio = audio}, buffer).error()) ==
        "Wave2/BodySize=65536: invalid value");
  CHECK(summary(wire::serialise(WaveInfo{.audio_size = 65528}, buffer).error()) ==
        "WaveInfo/BodySize=65536: invalid value");
  CHECK(summary(wire::serialise(UdpWave{.fragment = 0x8000}, buffer).error()) ==
        "UdpWave/cFragNo=32768: invalid value");
}

static_assert(as_pcm(pcm_format(22'050, 1, 8)) == pcm::Format{pcm::Sample::u8, 1, 22'050});
static_assert(as_pcm(pcm_format()) == pcm::Format{pcm::Sample::s16, 2, 44'100});
static_assert(!as_pcm(pcm_format(44'100, 2, 24)) && !as_pcm(pcm_format(44'100, 0)));
static_assert(!as_pcm(opus_format(96'000)));
static_assert(wire::size_of(WaveInfo{.audio_size = 8192}) == 16);

}  // namespace
