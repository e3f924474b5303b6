#include <algorithm>

#include "conformance/protocols/rdp/judges/audit.hpp"
#include "conformance/protocols/rdp/viewer_cases/run.hpp"
#include "conformance/protocols/suites.hpp"
#include "support/explain.hpp"

namespace deskproto::rdp::viewer_cases {
namespace {

using namespace proto::rdpsnd;
using engine::bytes_of;
using engine::Cases;
using Test = engine::Section<Run>::Test;

constexpr const char* first_audio_case = "viewer.rdpsnd.confirm.each-block";

engine::Section<Run> chapter(Cases& cases, std::string_view number) {
  return {cases, "viewer.rdpsnd", fmt::format("MS-RDPEA {}", number)};
}

void require_subset(const Channel& channel, const Formats& offer) {
  for (const Format& format : channel.reply().formats) {
    require(std::ranges::count(offer, format) > 0, "only formats of the offer", describe(format));
  }
}

void reply_layout(Run& run) {
  const Channel& channel = run.offered();
  channel.reply();
  const ScriptedServer::Received& reply = channel.received()[channel.reply_place];
  require(reply.message.size() == reply.bytes.size(),
          fmt::format("a message of {} bytes, as BodySize says", reply.message.size()),
          fmt::format("{} bytes", reply.bytes.size()));
}

void reply_has_pcm(Run& run) {
  run.needs("viewer.rdpsnd.formats.layout");
  const ClientFormats reply = run.offered().reply();
  skip_unless((reply.flags & capability::alive) != 0, "the client takes no audio", unjudged::sound);
  require(!reply.formats.empty(), "at least one of four common forms of PCM", "no format");
}

/// What follows the reply has come by the time that a Training is confirmed.
std::vector<QualityMode> quality_modes(Run& run, std::uint16_t version) {
  run.needs("viewer.rdpsnd.formats.layout");
  run.needs("viewer.rdpsnd.training.confirm");
  Channel& channel = run.offered(version);
  channel.train();
  return channel.all<QualityMode>();
}

void quality_sent(Run& run) {
  quality_modes(run, latest_version);
  const Channel& channel = run.offered();
  skip_unless(channel.reply().version >= since::quality_mode,
              fmt::format("the client has version {}", channel.reply().version));
  const auto& next = channel.received().at(channel.reply_place + 1).message;
  require(next && std::holds_alternative<QualityMode>(*next),
          "Quality Mode straight after the formats",
          next ? std::string{name_of(*next)} : explain(next.error()));
}

Test confirms_training(std::size_t data) {
  return [data](Run& run) {
    run.needs("viewer.rdpsnd.training.confirm");
    const auto size = static_cast<std::uint16_t>(data == 0 ? 0 : data + 8);
    const TrainingConfirm confirm = run.offered().train(0xBEEF, data);
    require(confirm == TrainingConfirm{0xBEEF, size},
            fmt::format("wTimeStamp 0xbeef and wPackSize {}", size),
            fmt::format("{:#x} and {}", confirm.timestamp, confirm.pack_size));
  };
}

Channel& playing(Run& run, std::uint16_t version = latest_version) {
  run.needs(first_audio_case);
  return run.ready(version);
}

void trainings_match(Run& run) {
  Channel& channel = playing(run);
  const std::size_t since = channel.received().size();
  channel.play(4);
  channel.train(0x7777);
  for (const TrainingConfirm& each : channel.all<TrainingConfirm>(since)) {
    require(each.timestamp == 0x7777, "a Training Confirm only for a Training",
            fmt::format("one with wTimeStamp {:#x}", each.timestamp));
  }
  require(channel.all<TrainingConfirm>(since).size() == 1, "one Training Confirm for one Training",
          "more");
}

/// The time that a client adds cannot be more than has passed, unless it counts its own buffer too.
void confirm_times(Run& run) {
  constexpr std::chrono::milliseconds longest_buffer{2000};
  Channel& channel = playing(run);
  const std::size_t since = channel.received().size();
  for (const Channel::Block& block : channel.play(4)) {
    for (std::size_t i = since; i < channel.received().size(); ++i) {
      const ScriptedServer::Received& each = channel.received()[i];
      const auto* confirm = each.message ? std::get_if<WaveConfirm>(&*each.message) : nullptr;
      if (confirm == nullptr || confirm->block != block.number) continue;
      const std::chrono::milliseconds added{
          static_cast<std::uint16_t>(confirm->timestamp - block.timestamp)};
      require(added <= each.time - block.sent + longest_buffer,
              fmt::format("wTimeStamp {}, plus the milliseconds for which the block was held",
                          block.timestamp),
              std::to_string(confirm->timestamp));
    }
  }
}

/// Sends something between two stretches of sound.
Test plays_on_after(const std::function<void(Channel&)>& act) {
  return [act](Run& run) {
    Channel& channel = playing(run);
    channel.play(2);
    act(channel);
    channel.play(2);
  };
}

template <class M>
Test takes_setting(const M& message, std::uint32_t flag) {
  return plays_on_after([=](Channel& channel) {
    skip_unless((channel.reply().flags & flag) != 0, "the client does not set its flag");
    channel.send(message);
  });
}

void odd_offer(Run& run) {
  run.needs("viewer.rdpsnd.formats.subset");
  const std::vector<std::uint8_t> extra(37, 0xEE);
  Formats offer{{FormatTag{0x7A7A}, 2, 44'100, 1000, 1, 0, extra}};
  for (std::uint16_t tag = 0x7B00; offer.size() < 100; ++tag)
    offer.push_back({FormatTag{tag}, 1, 8000, 8000, 1, 8});
  offer.push_back(pcm_format());
  const bool takes_it = std::ranges::count(run.offered().reply().formats, pcm_format()) > 0;
  Channel& channel = run.untouched();
  run.spoil();
  channel.offer({.formats = offer});
  require_subset(channel, offer);
  require(!takes_it || std::ranges::count(channel.reply().formats, pcm_format()) > 0,
          "the PCM format that it takes from a short offer", "a list without it");
}

void unused_fields(Run& run) {
  run.needs("viewer.rdpsnd.formats.reply");
  run.needs("viewer.rdpsnd.training.confirm");
  Channel& channel = run.untouched();
  channel.offer(
      {0xFFFF'FFFF, 0xFFFF'FFFF, 0xFFFF'FFFF, 0xFFFF, 0, latest_version, usual_formats()});
  channel.train();
}

void add_format_cases(Cases& cases) {
  engine::Section<Run>{cases, "viewer.rdpsnd", "MS-RDPBCGR 1.3.1.1"}
      .must("connects", "The connection sequence leads to an active session.",
            [](Run& run) { run.connect(); })
      .foundation();
  chapter(cases, "3.1.5")
      .should("formats.waits", "The client says nothing until the server has made its offer.",
              [](Run& run) {
                Channel& channel = run.untouched();
                channel.wait_open([&] { return !channel.received().empty(); }, run.grace() / 4);
                require(channel.received().empty(), "no message before the offer", "one");
              });
  chapter(cases, "3.2.5.1.1.2")
      .must("formats.reply", "The offer is answered with the client's formats.",
            [](Run& run) { run.offered(); });
  chapter(cases, "2.2.2.2")
      .must("formats.layout", "The reply holds as many formats as it says, and BodySize counts it.",
            reply_layout);
  chapter(cases, "3.2.5.1.1.2")
      .must("formats.subset", "The client lists only formats that were offered.", [](Run& run) {
        run.needs("viewer.rdpsnd.formats.layout");
        require_subset(run.offered(), usual_formats());
      });
  chapter(cases, "2.2.2.1.1").must("formats.pcm", "The client supports PCM.", reply_has_pcm);
  chapter(cases, "3.2.5.1.1.5")
      .must("training.confirm", "A Training is confirmed with its wTimeStamp and wPackSize.",
            confirms_training(0));
  chapter(cases, "3.2.5.1.1.5")
      .must("training.data", "A Training may have data, over several chunks.",
            confirms_training(4000));
  chapter(cases, "2.2.2.3")
      .must("quality.sent", "From version 6 on, Quality Mode follows the formats at once.",
            quality_sent);
  chapter(cases, "2.2.2.3")
      .must("quality.value", "The quality is dynamic, medium or high.", [](Run& run) {
        const std::vector<QualityMode> modes = quality_modes(run, latest_version);
        skip_unless(!modes.empty(), "the client sends no Quality Mode");
        require(!name_of(modes.front().quality).empty(), "0, 1 or 2",
                std::to_string(static_cast<int>(modes.front().quality)));
      });
}

void add_audio_cases(Cases& cases) {
  const auto confirm = chapter(cases, "3.2.5.2.1.6");
  confirm.must("confirm.each-block", "Each block is confirmed with its number.",
               [](Run& run) { run.ready().play(3); });
  confirm.must("confirm.wraps", "Block 0 is confirmed after block 255.", [](Run& run) {
    Channel& channel = playing(run);
    channel.play(256 - channel.last_block);
  });
  confirm.must("confirm.timestamp",
               "A confirmation has the block's wTimeStamp, plus the time for which it was held.",
               confirm_times);
  confirm.must("wave.small", "A block may have just a few frames.",
               [](Run& run) { playing(run).play(3, 3); });
  confirm.must("wave.large", "A block may be nearly 64 KiB long.",
               [](Run& run) { playing(run).play(2, 16'000); });
  chapter(cases, "3.1.1.2")
      .must("wave.format-change", "Each block may be in another of the client's formats.",
            [](Run& run) {
              Channel& channel = playing(run);
              skip_unless(channel.reply().formats.size() > 1, "the client lists one format");
              for (const int index : {1, 0})
                channel.play(2, 441, static_cast<std::uint16_t>(index));
            });
  chapter(cases, "3.2.5.1.1.4")
      .must("training.any-time", "A Training may come between blocks.",
            plays_on_after([](Channel& channel) {
              channel.send_block();
              channel.train(0x4321);
            }));
  chapter(cases, "3.2.5.1.1.5")
      .must("training.unasked", "A Training Confirm is sent only for a Training.", trainings_match);
  chapter(cases, "2.2.4.1")
      .must("volume", "Sound goes on after Volume.",
            takes_setting(Volume{0x4000, 0xFFFF}, capability::volume));
  chapter(cases, "2.2.4.2")
      .must("pitch", "Pitch is ignored.", takes_setting(Pitch{0x0002'0000}, capability::pitch));
  chapter(cases, "3.1.5")
      .must("unknown-type", "A PDU of an unknown type is ignored.",
            plays_on_after([](Channel& channel) {
              channel.send(Unknown{0x7E, std::vector<std::uint8_t>(9)});
            }));
  chapter(cases, "3.2.5.2.1.7")
      .must("close", "After Close, a new offer is answered and sound goes on.",
            plays_on_after([](Channel& channel) {
              channel.send(Close{});
              channel.offer({.last_block = channel.last_block, .formats = usual_formats()});
              channel.train();
            }));
}

void add_other_offer_cases(Cases& cases) {
  chapter(cases, "2.2.2.3")
      .must("version.5", "A server of version 5 is sent no Quality Mode.",
            [](Run& run) { require(quality_modes(run, 5).empty(), "no Quality Mode", "one"); });
  chapter(cases, "2.2.3.3")
      .must("wave.info", "Below version 8, a block is a WaveInfo and a Wave.",
            [](Run& run) { playing(run, 5).play(3); });
  chapter(cases, "3.1.1.1")
      .should("version.future", "A server of a version yet to come is answered, and plays.",
              [](Run& run) { playing(run, 0x0100).play(3); });
  chapter(cases, "2.2.2.1")
      .must("formats.unknown",
            "A long offer may have formats that are not known, with extra bytes.", odd_offer);
  chapter(cases, "2.2.2.1")
      .must("formats.unused-fields", "The offer's unused fields are ignored.", unused_fields);
}

void add_malformed_cases(Cases& cases) {
  const auto add = [&](const char* name, const char* what,
                       const std::function<void(Channel&)>& send) {
    engine::Section<Run>{cases, "viewer.rdpsnd.malformed",
                         "Robustness, which no specification spells out"}
        .must(name, fmt::format("The client does not crash on {}.", what),
              [send](Run& run) {
                skip_unless(run.starts_viewers(), "needs --run, which alone shows a crash",
                            unjudged::cases);
                Channel& channel = run.ready();
                run.spoil();
                send(channel);
                channel.pause(run.grace() / 4);
                run.require_clean_end(channel);
              })
        .intrusive();
  };
  add("short-body", "a PDU that is shorter than its BodySize",
      [](Channel& channel) { channel.send_bytes(proto::up_to(bytes_of(Training{}), 5)); });
  add("format-count", "an offer with fewer formats than its count", [](Channel& channel) {
    constexpr std::size_t count_offset = 18;
    std::vector<std::uint8_t> bytes = bytes_of(ServerFormats{.formats = usual_formats()});
    bytes.at(count_offset) = bytes.at(count_offset + 1) = 0xFF;
    channel.send_bytes(bytes);
  });
  add("format-index", "a block in a format past the end of its list",
      [](Channel& channel) { channel.send_block(441, 0xFFF0); });
  add("short-wave", "a Wave that is shorter than its WaveInfo says", [](Channel& channel) {
    channel.send(WaveInfo{.audio_size = 60'000});
    channel.send_bytes(std::array<std::uint8_t, 2>{});
  });
}

}  // namespace

Suite suite() {
  Cases cases;
  for (const auto add :
       {add_format_cases, add_audio_cases, add_other_offer_cases, add_malformed_cases})
    add(cases);
  add_late_faults_case(cases, "viewer.rdpsnd");
  return suite_of<Run>(std::move(cases));
}

}  // namespace deskproto::rdp::viewer_cases
