#include <fmt/format.h>

#include <algorithm>
#include <sstream>

#include "conformance/reports/files.hpp"
#include "conformance/reports/formats.hpp"
#include "support/failure.hpp"
#include "support/printable.hpp"

namespace deskproto::reports {
namespace {

constexpr std::string_view white_space = " \t\r\n";

[[noreturn]] void throw_unusable(const std::string& path, std::string_view why) {
  throw Failure{fmt::format(
      "cannot use the baseline '{}': {}; give a JSON report, or a file with one case id a line",
      path, why)};
}

std::string baseline_file_text(const std::string& path) {
  try {
    return read_text(path);
  } catch (const Failure& why) {
    throw_unusable(path, why.what());
  }
}

}  // namespace

std::set<std::string> read_baseline(const std::string& path) {
  std::string text = baseline_file_text(path);
  if (text.find('\n') == std::string::npos) std::ranges::replace(text, '\r', '\n');
  const std::size_t start = text.find_first_not_of(white_space);
  if (start != std::string::npos && (text[start] == '{' || text[start] == '[')) {
    if (auto ids = failures_in_json(text)) return *ids;
    throw_unusable(path, "it is not a report of deskproto's");
  }
  std::set<std::string> ids;
  std::istringstream lines{text};
  int number = 1;
  for (std::string line; std::getline(lines, line); ++number) {
    std::istringstream words{line.substr(0, line.find('#'))};
    std::string id;
    if (!(words >> id)) continue;
    if (std::string more; words >> more || printable(id) != id) {
      throw_unusable(path, fmt::format("line {} is not one id", number));
    }
    ids.insert(id);
  }
  return ids;
}

std::string baseline_text(const Findings& findings, const std::set<std::string>& known) {
  std::string text = "# Known failures, for --baseline.\n";
  std::set<std::string> not_judged = known;
  for (const Result& result : findings.results) {
    if (result.required) continue;
    if (result.verdict != Verdict::skip) not_judged.erase(result.rule.id);
    if (result.verdict == Verdict::fail || result.verdict == Verdict::known) {
      text += fmt::format("{}  # {}\n", printable(result.rule.id), printable(result.rule.text));
    }
  }
  for (const std::string& id : not_judged) text += printable(id) + "\n";
  return text;
}

}  // namespace deskproto::reports
