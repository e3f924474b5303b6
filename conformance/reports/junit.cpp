#include <fmt/format.h>

#include "conformance/reports/formats.hpp"
#include "conformance/reports/markup.hpp"

namespace deskproto::reports {
namespace {

std::string xml_evidence(const Result& result) {
  std::string text;
  for (const auto& [name, value] : evidence_of(result)) {
    text += fmt::format("{:<10}{}\n", name, markup_text(value));
  }
  return text;
}

std::string xml_output(const std::string& text) { return "<system-out>" + text + "</system-out>"; }

/// Only what fails the run is a `failure`, so that a CI's verdict agrees with the exit status.
std::string xml_outcome(const Result& result, Standing standing) {
  const std::string detail = markup_text(result.detail);
  switch (standing) {
    case Standing::fail:
      return fmt::format(R"(<failure type="{}" message="{}">{}</failure>)",
                         name_of(result.rule.level), detail, xml_evidence(result));
    case Standing::known:
      return fmt::format(R"(<skipped message="known failure: {}"/>)", detail) +
             xml_output(xml_evidence(result));
    case Standing::warn: return xml_output("Warning\n" + xml_evidence(result));
    case Standing::skip: return fmt::format(R"(<skipped message="{}"/>)", detail);
    default: return detail.empty() ? "" : xml_output(detail);
  }
}

std::string xml_case(std::string_view id, double seconds, const std::string& content) {
  return fmt::format("    <testcase classname=\"{}\" name=\"{}\" time=\"{:.3f}\">{}</testcase>\n",
                     markup_text(group_of(id)), markup_text(id), seconds, content);
}

}  // namespace

std::string junit_report(const Findings& findings, bool strict) {
  std::string cases;
  double seconds = 0;
  for (const Result& result : findings.results) {
    seconds += result.seconds;
    cases +=
        xml_case(result.rule.id, result.seconds, xml_outcome(result, standing_of(result, strict)));
  }
  const std::size_t errors = findings.stopped.empty() ? 0 : 1;
  if (errors > 0) {
    cases += xml_case("run.completed", 0,
                      fmt::format(R"(<error message="{}"/>)", markup_text(findings.stopped)));
  }
  const Counts counts{findings.results, strict};
  const std::string totals =
      fmt::format(R"(tests="{}" failures="{}" errors="{}" skipped="{}" time="{:.3f}")",
                  findings.results.size() + errors, counts[Standing::fail], errors,
                  counts[Standing::skip] + counts[Standing::known], seconds);
  return fmt::format(R"(<?xml version="1.0" encoding="UTF-8"?>
<testsuites name="deskproto" {0}>
  <testsuite name="{1}" {0}>
{2}  </testsuite>
</testsuites>
)",
                     totals, markup_text(findings.target), cases);
}

}  // namespace deskproto::reports
