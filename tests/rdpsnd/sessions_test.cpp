#include <cmath>
#include <fstream>
#include <numbers>

#include "proto/rdpsnd.hpp"
#include "tests/allocations.hpp"
#include "tests/catch.hpp"
#include "tests/rdpsnd/summary.hpp"

namespace {

using namespace proto;
using namespace proto::rdpsnd;
using namespace deskproto::testing;

constexpr std::array<std::uint8_t, 2> adpcm_extra{0xF9, 0x03};
constexpr Format adpcm{FormatTag::ima_adpcm, 2, 22'050, 22'201, 1024, 4, adpcm_extra};
constexpr std::array offer{opus_format(96'000), pcm_format(), adpcm};
/// In another order than the offer, so that an index into the wrong list shows.
constexpr std::array reply{adpcm, pcm_format()};
constexpr std::array<std::uint8_t, 6> six_bytes{1, 2, 3, 4, 5, 6};

/// A server and a client, with an observer between them. It allocates nothing.
struct Link {
  template <class M>
  constexpr Result<Event> send(const M& message) {
    if constexpr (M::sender == Side::server) {
      return carry(M::sender, server.send(message, buffer, now));
    } else {
      return carry(M::sender, client.send(message, buffer, now));
    }
  }

  constexpr Result<Event> carry(Side from, const auto& written) {
    if (!written) return written.error();
    seen = observer.receive(from, *written, now);
    return from == Side::server ? client.receive(*written, now) : server.receive(*written, now);
  }

  constexpr Result<Event> play(std::uint16_t format_index, Bytes audio = six_bytes) {
    const auto block = server.send_audio(format_index, audio, buffer, now);
    if (!block) return block.error();
    const Result<Event> event = carry(Side::server, Result<Bytes>{block->first, 0});
    return block->second.empty() ? event : carry(Side::server, Result<Bytes>{block->second, 0});
  }

  constexpr Result<Event> confirm(std::uint8_t block) {
    return carry(Side::client, client.send_confirm(block, buffer, now));
  }

  constexpr bool negotiate(ClientFormats answer = {}, std::uint16_t server_version = 8) {
    answer.formats = reply;
    return send(ServerFormats{.last_block = 254, .version = server_version, .formats = offer}) &&
           send(answer);
  }
  constexpr bool start(const ClientFormats& answer = {}, std::uint16_t server_version = 8) {
    return negotiate(answer, server_version) && send(Training{}) && send(TrainingConfirm{});
  }

  template <class M>
  std::string refusal(const M& message) {
    return summary(send(message).error());
  }

  /// Writes what the rules forbid. The receiver's error, which the observer must have noticed too.
  template <class M>
  std::string forced(const M& message) {
    const Error error = carry(M::sender, wire::serialise_unchecked(message, buffer)).error();
    CHECK(seen->violation == error);
    return summary(error);
  }

  Server server;
  Client client;
  Observer observer;
  Result<Event> seen = Error{Cause::need_more};
  std::array<std::uint8_t, 256> buffer{};
  Milliseconds now = 0;
};

static_assert([] {
  Link link;
  return link.start({.version = 2}) && link.play(0)->audio->format == adpcm;
}());

TEST_CASE("the capture of xrdp and xfreerdp gives the values that xfreerdp logged") {
  std::ifstream file{"pcaps/rdpsnd/xrdp-xfreerdp2.txt"};
  Observer observer;
  Client client;
  Buffer samples, buffer(max_message_size);
  std::vector<int> blocks, timestamps, held;
  int messages = 0;
  for (std::string side, hex; file >> side >> hex; ++messages) {
    const Buffer bytes = from_hex(hex);
    const Result<Event> event = observer.receive(side == "S" ? Side::server : Side::client, bytes);
    REQUIRE(event);
    CHECK(!event->violation);
    if (const auto& audio = event->audio) {
      CHECK((audio->format == pcm_format() && audio->in_sequence && audio->size() == 8192));
      blocks.push_back(audio->block);
      timestamps.push_back(audio->timestamp);
      const Bytes joined = *audio->join(buffer);
      samples.insert(samples.end(), joined.begin(), joined.end());
    }
    if (event->confirmation && event->confirmation->repeated) {
      held.push_back(static_cast<int>(event->confirmation->held));
    }
    // Our client takes all that xrdp sent, and may say all that xfreerdp said, in the same bytes.
    if (side == "S") CHECK(client.receive(bytes));
    match(event->message, [&]<SentBy<Side::client> M>(const M& message) {
      CHECK(to_hex(*client.send(message, buffer)) == hex);
    });
  }
  CHECK(messages == 45);
  CHECK(blocks == std::vector{11, 12, 13, 14, 15, 16, 17, 18, 19, 20});
  CHECK(timestamps ==
        std::vector{14708, 14755, 14801, 14848, 14894, 14941, 14987, 15033, 15080, 15126});
  CHECK(held == std::vector{1, 48, 48, 48, 48, 95, 141, 188, 233, 254});

  const Conversation& agreed = observer.conversation();
  CHECK((agreed.version() == 5 && agreed.version(Side::client) == 8 && !agreed.quality()));
  CHECK((agreed.server_formats().size() == 3 && agreed.index_of(pcm_format(22'050)) == 1));
  CHECK((agreed.trained() && agreed.closed() && agreed.blocks().confirmed() == 10));

  REQUIRE(samples.size() == 81'920);
  wire::Reader in{samples};
  int wrong = 0;
  for (int frame = 0; frame < 20'480; ++frame) {
    for (const int hz : {440, 1000}) {
      const double level = 12'000 * std::sin(2 * std::numbers::pi * hz * frame / 44'100);
      wrong += std::abs(pcm::read(in, pcm::Sample::s16) - level) > 0.501;
    }
  }
  CHECK(wrong == 0);
}

TEST_CASE("the lower version decides between Wave2 and the pair") {
  const auto [client, server, last] = GENERATE(table<std::uint16_t, std::uint16_t, std::string>(
      {{2, 8, "Wave"}, {8, 7, "Wave"}, {8, 8, "Wave2"}, {0xFFFF, 9, "Wave2"}}));
  Link link;
  REQUIRE(link.start({.version = client}, server));
  link.now = 0x1'0002'0003;
  const Result<Event> event = link.play(0);
  REQUIRE(event);
  CHECK(name_of(event->message) == last);
  const Audio& audio = *event->audio;
  std::array<std::uint8_t, 6> joined{};
  CHECK((audio.join(joined) && joined == six_bytes));
  CHECK((audio.format == adpcm && audio.block == 255 && audio.timestamp == 3));
  CHECK(audio.capture_time == (last == "Wave2" ? std::optional{0x2'0003U} : std::nullopt));
}

TEST_CASE("what was not negotiated can be neither sent nor received") {
  Link link;
  const auto both_ways = [&](const auto& message) {
    std::string refusal = link.refusal(message);
    CHECK(link.forced(message) == refusal);
    return refusal;
  };
  CHECK(both_ways(Training{}) == "Training/no ClientFormats yet=0: not allowed at this point");
  CHECK(both_ways(ClientFormats{}) ==
        "ClientFormats/no offer to answer=0: not allowed at this point");
  REQUIRE(link.start({.version = 5}));
  CHECK(both_ways(QualityMode{}) == "QualityMode/wVersion=5: not negotiated");
  CHECK(both_ways(Wave2{}) == "Wave2/wVersion=5: not negotiated");
  CHECK(both_ways(Volume{}) == "Volume/dwFlags=1: not negotiated");
  CHECK(both_ways(Pitch{}) == "Pitch/dwFlags=1: not negotiated");
  CHECK(both_ways(WaveEncrypt{}) == "WaveEncrypt/wDGramPort=0: not negotiated");
  CHECK(both_ways(UdpWave{}) == "UdpWave/wDGramPort=0: not negotiated");
  CHECK(both_ways(WaveConfirm{0, 77}) == "WaveConfirm/cConfirmedBlockNo=77: invalid value");
  CHECK(link.refusal(CryptKey{}) == "CryptKey/wDGramPort=0: not negotiated");

  REQUIRE(link.start({.flags = 7, .version = 6}));
  CHECK((link.send(QualityMode{Quality::medium}) && link.send(Volume{}) && link.send(Pitch{})));
  CHECK(link.server.conversation().quality() == Quality::medium);
  CHECK(both_ways(QualityMode{Quality{3}}) == "QualityMode/wQualityMode=3: invalid value");

  REQUIRE(link.start({.flags = 0}));
  CHECK(both_ways(Wave2{}) == "Wave2/dwFlags=0: not negotiated");
}

TEST_CASE("a server is held to rules that a client forgives in real servers") {
  Link link;
  REQUIRE(link.negotiate());
  CHECK(link.refusal(Wave2{.block = 255}) ==
        "Wave2/no TrainingConfirm yet=0: not allowed at this point");
  CHECK(link.forced(Wave2{.block = 255}).empty());
  CHECK(link.refusal(Training{1, 6, six_bytes}) == "Training/wPackSize=6: invalid value");
  CHECK(link.send(Training{1, 14, six_bytes}));
  CHECK(link.forced(TrainingConfirm{2, 14}) == "TrainingConfirm/wTimeStamp=2: invalid value");
  CHECK(link.forced(TrainingConfirm{1, 0}) == "TrainingConfirm/wPackSize=0: invalid value");
  link.now += 30;
  CHECK(link.send(TrainingConfirm{1, 14}));
  CHECK(link.server.conversation().training_round_trip() == 30);

  CHECK(link.refusal(Wave2{.block = 9}) == "Wave2/cBlockNo=9: invalid value");
  CHECK(link.forced(Wave2{.block = 9}).empty());
  CHECK(!link.seen->audio->in_sequence);

  CHECK(link.send(Close{}));
  CHECK(summary(link.play(0).error()) ==
        "Wave2/no offer since the Close=0: not allowed at this point");
  CHECK(link.forced(Wave2{.block = 10}).empty());
  CHECK((link.send(Training{}) && link.start() && link.play(0)));
}

TEST_CASE("a WaveInfo and its Wave stay a pair") {
  Link link;
  REQUIRE(link.start({.flags = 3, .version = 2}));

  SECTION("nothing comes between them, and the sizes agree") {
    REQUIRE(link.send(WaveInfo{.block = 255, .audio_size = 10}));
    CHECK(summary(link.client.finish().error()) == "Wave/=0: the stream ended mid-message");
    CHECK(link.refusal(Volume{}) == "Volume/a Wave is due=0: not allowed at this point");
    CHECK(link.refusal(Wave{}) == "Wave/data=4: length disagrees with content");
    CHECK(link.send(Wave{six_bytes})->audio->size() == 10);
    CHECK(link.refusal(Wave{}) == "Wave/no WaveInfo before it=0: not allowed at this point");
  }
  SECTION("the Wave of a refused WaveInfo is not taken for a PDU") {
    CHECK(link.forced(WaveInfo{.format_index = 2}) == "WaveInfo/wFormatNo=2: not negotiated");
    CHECK(summary(link.client.receive(from_hex("01000000")).error()) ==
          "Wave/its WaveInfo was refused=0: not allowed at this point");
    CHECK(link.observer.receive(Side::server, from_hex("01000000"))->audio == std::nullopt);
  }
  SECTION("a Wave of the wrong size loses only its own block") {
    const std::string size = GENERATE("5", "7");
    CHECK(link.forced(WaveInfo{.audio_size = 6}).empty());
    CHECK(summary(link.client.receive(from_hex("00*" + size)).error()) ==
          "Wave/message length=" + size + ": length disagrees with content");
  }
  SECTION("a block that cannot be written changes nothing") {
    CHECK(summary(link.play(0, Buffer(4)).error()) == "WaveInfo/BodySize=12: invalid value");
    CHECK(summary(link.play(0, Buffer(65528)).error()) == "WaveInfo/BodySize=65536: invalid value");
    CHECK(link.play(0, Buffer(241)).needed() == 257);
    CHECK(link.play(0, Buffer(240))->audio->block == 255);
  }
  CHECK(link.play(1)->audio->format == pcm_format());
  CHECK(link.client.finish());
}

TEST_CASE("bad and unknown messages leave the session usable") {
  Link link;
  REQUIRE(link.start());
  const auto fault = [&](std::string_view hex) {
    return summary(link.server.receive(from_hex(hex)).error());
  };
  CHECK(fault("2b 00 0200 0102").empty());
  CHECK(fault("") == "/message length=0: length disagrees with content");
  CHECK(fault("05 00 0400 00") == "WaveConfirm/message length=5: length disagrees with content");
  CHECK(fault("2b 00 0000 00") == "Unknown/message length=5: length disagrees with content");
  CHECK(fault("01 00 0000") == "Unknown/msgType=1: invalid value");
  CHECK(fault("06 00 0400 0000 0000") ==
        "TrainingConfirm/no Training to confirm=0: not allowed at this point");
  CHECK((link.play(0) && link.confirm(255)));
}

TEST_CASE("a format that was never offered cannot be sent, but spoils no others") {
  Link link;
  REQUIRE(link.send(ServerFormats{.formats = offer}));
  Format other_extra = adpcm;
  other_extra.extra = Bytes{six_bytes}.first(2);
  const std::array listed{pcm_format(), other_extra};
  const std::string fault = "ClientFormats/sndFormats=1: not negotiated";
  CHECK(link.refusal(ClientFormats{.formats = listed}) == fault);
  const auto written = link.client.send_unchecked(ClientFormats{.formats = listed}, link.buffer);
  CHECK(summary(link.carry(Side::client, written)->violation) == fault);
  CHECK(link.server.conversation().format(1) == other_extra);
}

TEST_CASE("a long list of formats needs a buffer of the caller's") {
  const Buffer extra(5000, 7);
  const std::array formats{Format{.extra = extra}};
  Buffer buffer(6000), storage(2 * 5018);
  const Bytes message = *wire::serialise(ServerFormats{.formats = formats}, buffer);
  CHECK(summary(Client{}.receive(message).error()) ==
        "ServerFormats/format buffer=10036: buffer too small");
  Client client{{.format_buffer = storage}};
  REQUIRE(client.receive(message));
  std::ranges::fill(buffer, 0);
  CHECK(client.conversation().server_formats().contains(formats[0]));
}

TEST_CASE("the UDP path follows the versions, and its blocks are confirmed") {
  Link link;
  REQUIRE(link.start({.udp_port = 4000, .version = 4}));
  CHECK(link.send(CryptKey{}));
  CHECK(link.refusal(UdpWave{.block = 255}) == "UdpWave/wVersion=4: not negotiated");
  CHECK(link.refusal(WaveEncrypt{.block = 255}) == "WaveEncrypt/signature=4: not negotiated");
  const auto event =
      link.send(WaveEncrypt{.block = 255, .has_signature = false, .encrypted = six_bytes});
  CHECK(summary(event->message).ends_with("cBlockNo=255 data=010203040506"));

  REQUIRE(link.start({.udp_port = 4000, .version = 5}));
  CHECK((link.send(WaveEncrypt{.block = 255}) && link.send(UdpWave{0, 0, six_bytes})));
  CHECK(link.refusal(UdpWaveLast{.total_size = 5, .data = six_bytes}) ==
        "UdpWaveLast/wTotalSize=5: length disagrees with content");
  CHECK(link.send(UdpWaveLast{.total_size = 12, .data = six_bytes}));
  CHECK(link.confirm(0)->confirmation->serial == 2);
}

TEST_CASE("confirmations reveal latency while block numbers and timestamps wrap") {
  Link link;
  REQUIRE(link.start({.version = GENERATE(as<std::uint16_t>{}, 2, 8)}));
  const Blocks& blocks = link.server.conversation().blocks();
  for (std::uint64_t serial = 0; serial < 1000; ++serial) {
    const std::uint8_t block = link.play(1)->audio->block;
    REQUIRE(block == (serial + 255) % 256);
    // One in ten is dropped without a word.
    if (serial % 10 == 3) continue;
    REQUIRE(blocks.in_flight() == (serial % 10 == 4 ? 2 : 1));
    const Confirmation first = *link.confirm(block)->confirmation;
    REQUIRE((first.serial == serial && !first.repeated && first.held == 0));

    link.now += 170;
    const auto written = link.client.send_confirm(block, link.buffer, link.now);
    link.now += 25;
    const Confirmation second = *link.carry(Side::client, written)->confirmation;
    REQUIRE((second.repeated && second.held == 170 && second.round_trip == 195));
  }
  CHECK((blocks.sent() == 1000 && blocks.confirmed() == 900 && blocks.in_flight() == 0));
  CHECK(link.now > 2 * 65'536);
}

TEST_CASE("whole RDPSND conversations allocate nothing") {
  int confirmed = 0;
  const std::size_t allocations = allocations_in([&] {
    Link link;
    for (const std::uint16_t version : {std::uint16_t{6}, latest_version}) {
      bool fine = link.start({.flags = 7, .udp_port = 1, .version = version}) &&
                  link.send(QualityMode{}) && link.send(Volume{}) && link.send(Pitch{}) &&
                  link.send(CryptKey{}) && link.send(WaveEncrypt{.block = 255}) &&
                  link.send(UdpWave{}) && link.send(UdpWaveLast{});
      for (int i = 0; i < 300 && fine; ++i, ++confirmed) {
        fine = static_cast<bool>(link.confirm(link.play(0)->audio->block));
      }
      if (!link.send(Close{})) return;
    }
  });
  CHECK(allocations == 0);
  CHECK(confirmed == 600);
}

}  // namespace
