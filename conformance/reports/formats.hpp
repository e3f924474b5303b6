#pragma once

// Each kind of report is a function from findings to text.

#include <optional>
#include <set>
#include <string>

#include "conformance/reports/result.hpp"

namespace deskproto::reports {

struct TextStyle {
  bool strict = false;  ///< Whether a broken SHOULD rule is a failure, or else a warning.
  bool colour = false;
  bool quiet = false;  ///< Whether there is no line for each case.
};

std::string text_line(const Result& result, TextStyle style);
/// The failures in full, what is stale in the baseline, and the counts.
std::string text_summary(const Findings& findings, const std::set<std::string>& known,
                         TextStyle style);
std::string text_list(const std::vector<Rule>& rules);

std::string json_report(const Findings& findings);
std::string json_list(const std::string& target, const std::vector<Rule>& rules);
/// The ids of what failed in a JSON report, or nothing if `text` is not one.
std::optional<std::set<std::string>> failures_in_json(const std::string& text);
/// Throws `Failure`, which says only what is wrong with `text`.
Findings findings_in_json(const std::string& text);

std::string junit_report(const Findings& findings, bool strict);
std::string html_report(const Findings& findings, bool strict);

std::string baseline_text(const Findings& findings, const std::set<std::string>& known);
/// Takes ids, one a line, or a JSON report. Throws `Failure`.
std::set<std::string> read_baseline(const std::string& path);

}  // namespace deskproto::reports
