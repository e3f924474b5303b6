#include "conformance/reports/standing.hpp"

#include <algorithm>
#include <sstream>

namespace deskproto::reports {

std::string_view name_of(Standing standing) {
  return std::array{"pass", "fail", "warn", "known", "skip", "info"}.at(
      static_cast<std::size_t>(standing));
}

std::string_view label_of(Standing standing) {
  if (standing == Standing::fail) return "FAIL";
  return standing == Standing::warn ? "WARN" : name_of(standing);
}

Standing standing_of(const Result& result, bool strict) {
  switch (result.verdict) {
    case Verdict::pass: return Standing::pass;
    case Verdict::fail:
      return strict || result.required || result.rule.level == Level::must ? Standing::fail
                                                                           : Standing::warn;
    case Verdict::known: return Standing::known;
    case Verdict::info: return Standing::info;
    default: return Standing::skip;
  }
}

Counts::Counts(const std::vector<Result>& results, bool strict) {
  for (const Result& result : results) add(standing_of(result, strict));
}

std::size_t Counts::judged() const {
  using enum Standing;
  return (*this)[pass] + (*this)[fail] + (*this)[warn] + (*this)[known];
}

Standing Counts::worst() const {
  using enum Standing;
  for (const Standing standing : {fail, warn, known, pass, info}) {
    if ((*this)[standing] > 0) return standing;
  }
  return skip;
}

std::string_view group_of(std::string_view id) {
  const std::size_t first = id.find('.');
  const std::size_t second = id.find('.', first + 1);
  return id.substr(0, second == std::string_view::npos ? first : second);
}

std::vector<std::string_view> groups_of(const std::vector<Result>& results) {
  std::vector<std::string_view> groups;
  for (const Result& result : results) {
    const std::string_view group = group_of(result.rule.id);
    if (std::ranges::find(groups, group) == groups.end()) groups.push_back(group);
  }
  return groups;
}

std::vector<std::string> last_lines(const std::string& output) {
  constexpr std::ptrdiff_t most = 10;
  std::vector<std::string> lines;
  std::istringstream text{output};
  for (std::string line; std::getline(text, line);) lines.push_back(line);
  lines.erase(lines.begin(), lines.end() - std::min(most, std::ssize(lines)));
  return lines;
}

std::string describe_gaps(const Findings& findings) {
  std::string text;
  for (const bool counted : {false, true}) {
    for (const Gap& gap : findings.gaps) {
      if ((gap.count > 0) != counted) continue;
      text += (text.empty() ? "Not judged: " : "; ") + gap.to_string();
    }
  }
  return text.empty() ? text : text + ".";
}

std::vector<std::pair<std::string_view, std::string>> evidence_of(const Result& result) {
  std::vector<std::pair<std::string_view, std::string>> lines{
      {"Rule", (result.rule.level == Level::should ? "SHOULD: " : "MUST: ") + result.rule.text},
      {"Section", result.rule.section},
      {"Expected", result.expected},
      {"Seen", result.seen.empty() ? result.detail : result.seen},
      {"Sent", result.last_sent},
      {"Received", result.last_received},
      {"Capture", result.capture},
      {"Rerun", result.rerun}};
  for (const std::string& line : last_lines(result.output)) lines.emplace_back("Output", line);
  std::erase_if(lines, [](const auto& line) { return line.second.empty(); });
  return lines;
}

}  // namespace deskproto::reports
