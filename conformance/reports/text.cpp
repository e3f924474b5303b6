#include <fmt/core.h>

#include <algorithm>

#include "conformance/reports/formats.hpp"
#include "support/printable.hpp"

namespace deskproto::reports {
namespace {

constexpr std::size_t id_column = 44;

struct Label {
  std::string_view word;
  int ansi_colour = 0;
};

Label label_of(const Result& result, bool strict) {
  switch (result.verdict) {
    case Verdict::pass: return {"pass", 32};
    case Verdict::fail:
      return breaks_the_run(result, strict) ? Label{"FAIL", 31} : Label{"WARN", 33};
    case Verdict::known: return {"known", 33};
    case Verdict::info: return {"info", 36};
    default: return {"skip", 90};
  }
}

std::string heading(const Result& result, TextStyle style) {
  const Label label = label_of(result, style.strict);
  return style.colour ? fmt::format("\x1b[{}m{:<5}\x1b[0m ", label.ansi_colour, label.word)
                      : fmt::format("{:<5} ", label.word);
}

std::string failure_in_full(const Result& result, TextStyle style) {
  std::string text = "\n" + heading(result, style) + printable(result.rule.id) + "\n";
  const auto add = [&](std::string_view name, const std::string& value) {
    if (!value.empty()) text += fmt::format("      {:<10}{}\n", name, printable(value));
  };
  add("Rule", (result.rule.level == Level::must ? "MUST: " : "SHOULD: ") + result.rule.text);
  add("Section", result.rule.section);
  add("Expected", result.expected);
  add("Seen", result.seen.empty() ? result.detail : result.seen);
  add("Sent", result.last_sent);
  add("Received", result.last_received);
  add("Rerun", result.rerun);
  return text;
}

}  // namespace

std::string text_line(const Result& result, TextStyle style) {
  const std::string id = printable(result.rule.id);
  const bool failed = result.verdict == Verdict::fail || result.verdict == Verdict::known;
  const std::string note = failed && !result.seen.empty() ? "seen: " + result.seen : result.detail;
  return heading(result, style) +
         (note.empty() ? id : fmt::format("{:<{}} {}", id, id_column, printable(note))) + "\n";
}

std::string text_summary(const Findings& findings, const std::set<std::string>& known,
                         TextStyle style) {
  std::string text;
  for (const Result& result : findings.results) {
    if (result.verdict == Verdict::fail) text += failure_in_full(result, style);
  }
  text += '\n';
  for (const Result& result : findings.results) {
    if (result.verdict == Verdict::pass && known.contains(result.rule.id)) {
      text += printable(result.rule.id) + " now passes: remove it from the baseline.\n";
    }
  }
  const auto count = [&](std::string_view word) {
    return std::ranges::count_if(findings.results, [&](const Result& result) {
      return label_of(result, style.strict).word == word;
    });
  };
  text += fmt::format("{}: {} passed, {} failed", printable(findings.target), count("pass"),
                      count("FAIL"));
  if (count("WARN") > 0) text += fmt::format(", {} with a warning", count("WARN"));
  if (count("known") > 0) text += fmt::format(", {} known", count("known"));
  return text + fmt::format(", {} skipped\n", count("skip"));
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
