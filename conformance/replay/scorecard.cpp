#include "conformance/replay/scorecard.hpp"

#include <fmt/format.h>

#include <array>

namespace deskproto::replay {
namespace {

using reports::Level;
using reports::Verdict;

/// In the order of `RuleId`.
constexpr auto rule_names = std::to_array<std::string_view>(
    {"handshake", "connection", "stays-open", "decodes", "negotiated", "updates", "picture",
     "fence", "continuous-updates", "resize", "sound"});

struct Excuse {
  std::string_view id;
  std::string_view reason;
  std::string_view text;
};

/// In the order of `Omission`.
constexpr auto excuses = std::to_array<Excuse>({
    {"input", "give --with-input to send them",
     "Keys, pointer, clipboard, resizes and settings are sent only when asked for."},
    {"unannounced", "the server did not announce or accept the extension",
     "A client uses an extension only after the server has announced it."},
    {"encodings", "this tool could not decode them",
     "Only encodings that can be judged are asked for."},
    {"power", "they would shut the machine down or restart it", "xvp requests are never sent."},
    {"unsafe", "they could run something on the desktop",
     "Commands, and messages that cannot be read, are never sent."},
});

}  // namespace

void Tally::add(std::string_view name) {
  auto count = counts_.find(name);
  if (count == counts_.end()) count = counts_.emplace(name, 0).first;
  ++count->second;
}

std::string Tally::to_string() const {
  std::string text;
  for (const auto& [name, count] : counts_) {
    text += fmt::format("{}{} {}", text.empty() ? "" : ", ", count, name);
  }
  return text;
}

reports::Result result_of(reports::Rule rule, const engine::Standing& standing) {
  if (standing.first_breach) return reports::failure_of(std::move(rule), *standing.first_breach);
  if (standing.occasions > 0) return {std::move(rule)};
  return {std::move(rule), Verdict::skip, "the session did not call for it"};
}

void Scorecard::kept(RuleId rule, std::string_view what) {
  ledger_.kept(rule);
  if (!what.empty()) occasions_[rule].add(what);
}

void Scorecard::broke(RuleId rule, Fault fault, const LastBytes& bytes) {
  fault.bytes = bytes;
  ledger_.broke(rule, std::move(fault));
}

void Scorecard::add_to(reports::Report& report) const {
  for (const auto& [rule, text, section] : rules_) {
    reports::Result result = result_of(
        {fmt::format("replay.{}", rule_names.at(static_cast<std::size_t>(rule))), Level::must,
         std::string{section.empty() ? section_ : section}, std::string{text}},
        ledger_[rule]);
    if (result.verdict == Verdict::skip && halted_) {
      result.detail = "the replay stopped first";
    } else if (result.verdict != Verdict::fail && details_.contains(rule)) {
      result.detail = details_.at(rule);
    } else if (result.verdict == Verdict::pass && occasions_.contains(rule)) {
      result.detail = occasions_.at(rule).to_string();
    }
    report.add(std::move(result));
  }
  for (const reports::Result& result : others_) report.add(result);
  if (halted_) report.stop("the capture could not be played to its end", ExitStatus::at_fault);
  for (const auto& [why, tally] : omissions_) {
    const Excuse& excuse = excuses[static_cast<std::size_t>(why)];
    report.add({.rule = {fmt::format("replay.left-out.{}", excuse.id), Level::info,
                         "deskproto replay", std::string{excuse.text}},
                .verdict = Verdict::skip,
                .detail = fmt::format("{}: {}", tally.to_string(), excuse.reason)});
  }
}

}  // namespace deskproto::replay
