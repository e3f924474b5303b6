#include "tests/rdpsnd/simulation.hpp"

namespace {

using namespace deskproto;
using namespace deskproto::testing;

TEST_CASE("a long run neither stalls nor grows, however the client confirms") {
  const Confirms confirms = GENERATE(Confirms::twice, Confirms::when_played, Confirms::on_arrival,
                                     Confirms::two_in_three, Confirms::never);
  const Milliseconds link_delay = GENERATE(10, 300);
  const std::uint16_t version = GENERATE(as<std::uint16_t>{}, 2, 8);
  CAPTURE(confirms, link_delay, version);
  Simulation world{
      {.version = version, .confirms = confirms, .link_delay = link_delay, .device_delay = 300}};
  world.run(3000);
  const std::size_t blocks_before = world.blocks;
  const Milliseconds delay_before = world.delay;
  world.allocations = 0;

  // Seven wraps of the block number, and one of the timestamp.
  world.run(72'000);
  CHECK(world.blocks - blocks_before == 1800);
  CHECK(world.gaps == 0);
  CHECK(world.longest_delay == delay_before);
  CHECK(world.longest_delay <= link_delay + 300 + 80);
  CHECK(world.allocations == 0);
}

TEST_CASE("sound starts after Training, as Wave2 only from version 8") {
  const auto [version, flags, story] = GENERATE(table<std::uint16_t, std::uint32_t, std::string>({
      {1, 3, " ServerFormats Training WaveInfo Volume WaveInfo"},
      {7, 1, " ServerFormats Training WaveInfo"},
      {8, 7, " ServerFormats Training Wave2 Volume Wave2"},
      {0xFFFF, 1, " ServerFormats Training Wave2"},
  }));
  Simulation world{{.version = version, .flags = flags}};
  world.run(1000);
  CHECK(world.take_story() == story);
  CHECK(world.channel.playing());
}

TEST_CASE("Training waits a while for Quality Mode, and sound waits for its answer") {
  Simulation world{{.sends_quality = false, .answers_training = false}};
  world.run(server::rdp::SoundChannel::quality_timeout);
  CHECK(world.take_story() == " ServerFormats");
  world.run(5000);
  CHECK(world.take_story() == " Training");
}

TEST_CASE("the best format is named by its place in the client's list") {
  constexpr Format mp3{FormatTag::mp3, 2, 44'100};
  constexpr Format opus = opus_format(96'000);
  const auto [formats, index, size] = GENERATE_COPY(table<std::vector<Format>, int, std::size_t>({
      {{pcm_format(22'050), pcm_format(48'000), pcm_format(44'100)}, 2, 7056},
      {{mp3, pcm_format(22'050, 1)}, 1, 1764},
      {{pcm_format(22'050, 1), pcm_format(22'050)}, 1, 3528},
      {{pcm_format(44'100), opus}, 1, 0},
  }));
  Simulation world{{.formats = formats}};
  world.run(500);
  CHECK(world.blocks >= 10);
  CHECK(world.last_block.format_index == index);
  if (size != 0) CHECK(world.last_block.size() == size);
}

TEST_CASE("sound takes at most half of the link, in the best format that fits") {
  constexpr Format aac{FormatTag::aac, 2, 48'000, 12'000, 4, 16};
  const auto [link_rate, has_aac, expected] = GENERATE_COPY(table<std::size_t, bool, Format>({
      {2'500'000, true, pcm_format(44'100)},
      {250'000, true, aac},
      {250'000, false, pcm_format(22'050)},
      {125'000, false, pcm_format(22'050, 1)},
      {40'000, false, pcm_format(8'000, 1)},
  }));
  Habits habits{.formats = {pcm_format(44'100), pcm_format(22'050), pcm_format(22'050, 1),
                            pcm_format(8'000, 1)},
                .link_rate = link_rate};
  if (has_aac) habits.formats.push_back(aac);
  Simulation world{habits};
  world.run(4000);
  CHECK(world.blocks >= 40);
  CHECK(world.last_block.format == expected);
}

TEST_CASE("when the link narrows, the stream is closed and goes on in a smaller format") {
  Simulation world{{.formats = {pcm_format(48'000), pcm_format(22'050, 1)}}};
  world.run(11'000);
  CHECK(world.last_block.format.rate == 48'000);
  world.take_story();
  world.habits.link_rate = 125'000;
  world.run(8000);
  CHECK(world.take_story().ends_with(" Close ServerFormats Training Wave2"));
  CHECK(world.last_block.format.rate == 22'050);
}

TEST_CASE("a client that confirms twice keeps its format, since xfreerdp 2 survives no other") {
  Simulation world{
      {.formats = {pcm_format(48'000), pcm_format(22'050, 1)}, .confirms = Confirms::twice}};
  world.run(11'000);
  world.habits.link_rate = 125'000;
  for (const bool silent : {false, true, false}) {
    world.source.silent = silent;
    world.run(8000);
    CHECK(world.last_block.format.rate == 48'000);
  }
  CHECK(world.channel.playing());
}

TEST_CASE("a far link gets a compressed format from the start") {
  constexpr Format aac{FormatTag::aac, 2, 48'000, 12'000, 4, 16};
  const Milliseconds link_delay = GENERATE(0, 20);
  CAPTURE(link_delay);
  Simulation world{{.formats = {pcm_format(44'100), aac}, .link_delay = link_delay}};
  world.channel.expect_far_link();
  world.run(2000);
  CHECK(world.last_block.format == (link_delay == 20 ? aac : pcm_format(44'100)));
}

TEST_CASE("a client that can take no sound gets none, and costs no capture") {
  Simulation world{GENERATE(Habits{.formats = {}}, Habits{.formats = {pcm_format(8000, 1, 8)}},
                            Habits{.flags = capability::volume})};
  world.run(3000);
  CHECK(world.take_story() == " ServerFormats");
  CHECK((!world.source.capturing && !world.channel.playing()));
}

TEST_CASE("silence closes the stream, and the next sound is heard from its start") {
  Simulation world{{.confirms = Confirms::twice, .link_delay = 100}};
  world.source.silent = true;
  world.run(5000);
  CHECK(world.take_story() == " ServerFormats Training");

  for (const char* const story : {" Wave2 Volume Wave2", " Wave2"}) {
    const std::size_t blocks_before = world.blocks;
    world.source.silent = false;
    world.run(1000);
    world.source.silent = true;
    world.run(1900);
    CHECK(world.take_story() == story);
    world.run(5000);
    CHECK(world.take_story() == " Wave2 Close ServerFormats Training");
    CHECK(!world.channel.playing());
    // All of the second of sound, and two of silence.
    CHECK(world.blocks - blocks_before >= 75);
  }
}

TEST_CASE("Opus's packets of silence are made long enough for a WaveInfo") {
  Simulation world{{.formats = {opus_format(96'000)}, .version = 6}};
  world.run(200);
  world.source.silent = true;
  world.run(2500);
  CHECK(world.least_size == 5);
  CHECK(world.take_story().ends_with(" WaveInfo Close ServerFormats Training"));
}

TEST_CASE("after a full socket, sound goes on from the present") {
  Simulation world;
  world.run(1000);
  const Milliseconds usual = world.delay;
  world.allocations = 0;
  world.socket_full = true;
  world.run(20'000);
  world.socket_full = false;
  world.run(1000);
  CHECK(world.gaps == 1);
  CHECK(world.longest_delay <= usual + 40);
  CHECK(world.allocations == 0);
}

TEST_CASE("a link that swallows everything is given half a second of sound") {
  Simulation world{{.confirms = GENERATE(Confirms::twice, Confirms::when_played, Confirms::never)}};
  world.run(1000);
  world.link_down = true;
  world.run(20'000);
  CHECK(world.most_on_link <= 15);
  world.link_down = false;
  world.run(2000);
  const std::size_t blocks_before = world.blocks;
  world.run(2000);
  CHECK(world.blocks - blocks_before == 50);
  CHECK(world.delay <= 650);
}

TEST_CASE("a client that plays too slowly is given pauses, and its delay stays bounded") {
  Simulation world{{.confirms = Confirms::when_played, .block_takes = 42}};
  world.run(120'000);
  CHECK(world.longest_delay <= server::rdp::DelayLimit::most_held + 100);
  CHECK(world.gaps <= 12);
  CHECK(world.blocks >= 2800);
}

TEST_CASE("compressed sound that a stall has piled up in xfreerdp is drained by one pause") {
  Simulation world{
      {.formats = {opus_format(96'000)}, .confirms = Confirms::twice, .block_takes = 20}};
  world.run(1000);
  world.link_down = true;
  world.run(450);
  world.link_down = false;
  world.run(100);
  CHECK(world.unplayed() > 400);
  world.run(2000);
  const Milliseconds drained = world.unplayed();
  CHECK(drained < server::rdp::DelayLimit::most_held_if_told);
  world.run(10'000);
  CHECK(world.unplayed() == drained);
}

TEST_CASE("a delay that pauses do not shorten is left alone") {
  Simulation world{{.confirms = Confirms::when_played, .device_delay = 1200}};
  world.run(60'000);
  CHECK(world.gaps == 1);
}

TEST_CASE("malformed and misplaced messages do not disturb the sound") {
  Simulation world{{.version = 5}};
  const std::vector<std::vector<std::uint8_t>> noise{
      {},           {5},           {5, 0, 9, 0, 1},          {5, 0, 4, 0, 0, 0, 200, 0},
      {1, 0, 0, 0}, {43, 0, 0, 0}, {6, 0, 4, 0, 9, 9, 9, 9}, {12, 0, 4, 0, 9, 0, 0, 0}};
  for (int step = 0; step < 200; ++step) {
    for (const auto& message : noise) world.channel.receive(message);
    world.run(10);
  }
  CHECK(world.blocks >= 48);
  CHECK(world.gaps == 0);
}

}  // namespace
