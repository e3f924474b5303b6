#include <fmt/format.h>

#include <array>

#include "conformance/reports/formats.hpp"
#include "conformance/reports/standing.hpp"
#include "support/printable.hpp"

namespace deskproto::reports {
namespace {

constexpr std::size_t id_column = 44;

std::string heading(const Result& result, TextStyle style) {
  // In the order of `Standing`.
  constexpr std::array ansi_colours{32, 31, 33, 33, 90, 36};
  const Standing standing = standing_of(result, style.strict);
  if (!style.colour) return fmt::format("{:<5} ", label_of(standing));
  return fmt::format("\x1b[{}m{:<5}\x1b[0m ", ansi_colours.at(static_cast<std::size_t>(standing)),
                     label_of(standing));
}

std::string text_evidence(const Result& result) {
  std::string text;
  for (const auto& [name, value] : evidence_of(result)) {
    text += fmt::format("      {:<10}{}\n", name, printable(value));
  }
  return text;
}

}  // namespace

std::string text_line(const Result& result, TextStyle style) {
  const std::string id = printable(result.rule.id);
  const bool failed = is_broken(standing_of(result, style.strict));
  const std::string note = failed && !result.seen.empty() ? "seen: " + result.seen : result.detail;
  return heading(result, style) +
         (note.empty() ? id : fmt::format("{:<{}} {}", id, id_column, printable(note))) + "\n";
}

std::string text_summary(const Findings& findings, const std::set<std::string>& known,
                         TextStyle style) {
  std::string text;
  for (const Result& result : findings.results) {
    if (result.verdict != Verdict::fail) continue;
    text += fmt::format("\n{}{}\n{}", heading(result, style), printable(result.rule.id),
                        text_evidence(result));
  }
  if (!style.quiet || !text.empty()) text += '\n';
  for (const Result& result : findings.results) {
    if (result.verdict == Verdict::pass && known.contains(result.rule.id)) {
      text += printable(result.rule.id) + " now passes: remove it from the baseline.\n";
    }
  }
  const Counts counts{findings.results, style.strict};
  text += fmt::format("{}: {} passed, {} failed", printable(findings.target),
                      counts[Standing::pass], counts[Standing::fail]);
  if (counts[Standing::warn] > 0)
    text += fmt::format(", {} with a warning", counts[Standing::warn]);
  if (counts[Standing::known] > 0) text += fmt::format(", {} known", counts[Standing::known]);
  text += fmt::format(", {} skipped", counts[Standing::skip]);
  if (!findings.stopped.empty()) text += ". The run did not finish: " + printable(findings.stopped);
  if (!findings.gaps.empty()) text += ". " + printable(describe_gaps(findings));
  return text + '\n';
}

std::string text_list(const std::vector<Rule>& rules) {
  std::string text;
  for (const Rule& rule : rules) {
    text += fmt::format("{:<{}} {:<6} {} [{}]{}\n", rule.id, id_column, name_of(rule.level),
                        rule.text, rule.section, rule.intrusive ? " (intrusive)" : "");
  }
  return text;
}

}  // namespace deskproto::reports
