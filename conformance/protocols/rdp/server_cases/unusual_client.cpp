// The cases in which the client is unusual, or wrong. Sound must flow all the same.

#include "conformance/protocols/rdp/server_cases/run.hpp"

namespace deskproto::rdp::server_cases {
namespace {

using namespace std::chrono_literals;
using namespace proto::rdpsnd;
using Noise = std::function<std::vector<std::uint8_t>(CaseViewer&)>;

Test serving(const Trial& trial) {
  return [trial](Run& run) {
    run.need_sound();
    require_sound(run, trial);
  };
}

void need_quality_mode(const Recording& recording) {
  skip_unless(recording.server_version >= since::quality_mode,
              fmt::format("the server has version {}, which has no Quality Mode",
                          recording.server_version));
}

Test from_version_6(const Test& test) {
  return [test](Run& run) {
    need_quality_mode(run.need_offer());
    test(run);
  };
}

/// How long the server waits is its own affair, so only an answer that comes at once fails. A pass
/// needs a wait that a slow link cannot explain.
void judge_quality_wait(Run& run) {
  constexpr auto at_once = 100ms;
  const auto time_to_training = [&](std::optional<Quality> quality, Clock::duration patience) {
    CaseViewer viewer{run, {.quality = quality, .answers_offers = false}};
    viewer.await_offer();
    const std::size_t earlier = viewer.heard().trainings;
    const Clock::time_point start = Clock::now();
    viewer.answer_offer();
    viewer.wait([&] { return viewer.heard().trainings > earlier; }, patience);
    skip_unless(!viewer.ended(), "the server hung up; see the other cases of rdpsnd.quality");
    return Clock::now() - start;
  };
  skip_unless(run.need_offer().heard.trainings > 0, "the server sent no Training");
  const Clock::duration usual = time_to_training(Quality::high, run.timeout);
  const Clock::duration clearly_longer = 2 * usual + at_once;
  const Clock::duration without = time_to_training(std::nullopt, clearly_longer);
  require(without > at_once, "a wait for QualityMode", "Training at once");
  skip_unless(without >= clearly_longer, "the link is too slow to tell a wait from a round trip",
              unjudged::cases);
}

void add_version_cases(Cases& cases) {
  const auto without_wave2 = [](std::uint16_t version) -> Test {
    return [version](Run& run) {
      run.needs(rule_of(RuleId::wave2_version).id);
      serving({.options = {.version = version}, .judge = [](CaseViewer& viewer) {
                 viewer.ledger()[RuleId::wave2_version].require_kept();
               }})(run);
    };
  };
  section(cases, "3.1.1.1")
      .must("version.2", "A client of version 2 gets sound, without Wave2.", without_wave2(2));
  section(cases, "3.1.1.1")
      .must("version.6", "A client of version 6 gets sound, without Wave2.", without_wave2(6));
  section(cases, "3.2.5.1")
      .should("version.future", "A client of a version yet to come gets sound.",
              serving({{.version = 0x0100}}));
}

void add_quality_cases(Cases& cases) {
  section(cases, "3.3.5.1.1.3")
      .must("quality.waits",
            "From version 6 on, the server waits for Quality Mode before it goes on.",
            from_version_6(judge_quality_wait));
  section(cases, "3.3.5.1.1.3")
      .should("quality.missing", "If no Quality Mode comes, the server goes on.",
              from_version_6(serving({{.quality = std::nullopt}})));
  section(cases, "2.2.2.3")
      .must("quality.dynamic", "A client that asks for dynamic quality gets sound.",
            from_version_6(serving({{.quality = Quality::dynamic}})));
  section(cases, "2.2.2.3")
      .must("quality.medium", "A client that asks for medium quality gets sound.",
            from_version_6(serving({{.quality = Quality::medium}})));
}

Test after_noise(const Noise& noise) {
  return [noise](Run& run) {
    serving({.act = [&](CaseViewer& viewer) {
      viewer.wait([&] { return viewer.heard().blocks > 0 && viewer.conversation().trained(); },
                  run.patience_for_sound());
      viewer.send_noise(noise(viewer));
    }})(run);
  };
}

Test before_reply(const Noise& noise) {
  return serving({.options = {.answers_offers = false}, .act = [noise](CaseViewer& viewer) {
                    viewer.send_noise(noise(viewer));
                    viewer.options.answers_offers = true;
                    viewer.answer_offer();
                  }});
}

template <class M>
Noise cut_short(const M& message, std::size_t missing) {
  std::vector<std::uint8_t> bytes = bytes_of(message);
  bytes.resize(bytes.size() - missing);
  return [bytes](CaseViewer&) { return bytes; };
}

template <class M>
Noise just(const M& message) {
  return cut_short(message, 0);
}

/// A reply whose count promises one format more than it holds.
std::vector<std::uint8_t> overcounted_reply(CaseViewer& viewer) {
  const Formats formats = plain_formats(viewer.conversation().server_formats());
  skip_unless(!formats.empty(), "the server offers no format");
  const Formats doubled{formats.front(), formats.front()};
  const std::vector<std::uint8_t> whole = bytes_of(ClientFormats{.formats = doubled});
  const std::size_t last_format = FormatTable::size_of(doubled) / 2;
  return bytes_of(
      Unknown{ClientFormats::type,
              proto::Bytes{whole}.subspan(header_size, whole.size() - header_size - last_format)});
}

std::vector<std::uint8_t> confirm_of_unsent_block(CaseViewer& viewer) {
  constexpr int far_ahead = 100;
  const int block = viewer.conversation().blocks().next_number() + far_ahead;
  return bytes_of(WaveConfirm{0, static_cast<std::uint8_t>(block)});
}

void add_noise_cases(Cases& cases) {
  constexpr std::uint8_t unknown_type = 0x7E;
  const std::vector<std::uint8_t> several_chunks(4000);
  const auto ignores = [&](std::string_view name, std::string_view what, Test test) {
    section(cases, "3.1.5")
        .must(fmt::format("ignores.{}", name), fmt::format("Sound goes on after {}.", what),
              std::move(test))
        .intrusive();
  };
  ignores("unknown-type", "a PDU of an unknown type", after_noise(just(Unknown{unknown_type})));
  ignores("large", "an unknown PDU that takes several chunks",
          after_noise(just(Unknown{unknown_type, several_chunks})));
  ignores("server-type", "a PDU that only servers send", after_noise(just(Volume{})));
  ignores("short-header", "a message that ends within its header",
          after_noise(cut_short(Unknown{unknown_type}, 2)));
  ignores("short-body", "a PDU that is shorter than its BodySize",
          after_noise(cut_short(WaveConfirm{}, 1)));
  ignores("format-count", "a list of formats that is shorter than its count",
          before_reply(overcounted_reply));
  ignores("early-confirm", "a Wave Confirm that comes before the client's formats",
          before_reply(just(WaveConfirm{})));
  ignores("stray-confirm", "a Wave Confirm of a block that was not sent",
          after_noise(confirm_of_unsent_block));
  ignores("stray-training-confirm", "a Training Confirm that answers nothing",
          after_noise(just(TrainingConfirm{0x1234, 0x4321})));
  ignores("quality-mode", "a Quality Mode with an undefined value",
          after_noise(just(QualityMode{Quality{0x7F}})));
}

}  // namespace

void add_unusual_client_cases(Cases& cases) {
  add_version_cases(cases);
  add_quality_cases(cases);
  section(cases, "3.1.5")
      .must("confirm.twice",
            "A client that confirms each block twice, as xfreerdp does, gets sound.",
            serving({{.confirms_per_block = 2}}));
  section(cases, "2.2.1")
      .must("ignores.padding", "Padding and unused fields may hold any value.",
            serving({{.flags = capability::alive, .fills_unused_fields = true}}));
  add_noise_cases(cases);
}

}  // namespace deskproto::rdp::server_cases
