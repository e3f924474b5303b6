#include <nlohmann/json.hpp>

#include "conformance/reports/formats.hpp"
#include "conformance/reports/standing.hpp"
#include "support/failure.hpp"
#include "support/printable.hpp"

namespace deskproto::reports {
namespace {

using Json = nlohmann::ordered_json;

constexpr int schema = 1;

Json entry_for(const Rule& rule) {
  return {{"id", printable(rule.id)},
          {"level", name_of(rule.level)},
          {"section", printable(rule.section)},
          {"rule", printable(rule.text)},
          {"intrusive", rule.intrusive}};
}

Json document_for(const std::string& target) {
  return {{"schema", schema}, {"target", printable(target)}, {"cases", Json::array()}};
}

void add_if_any(Json& object, const char* name, const std::string& value) {
  if (!value.empty()) object[name] = printable(value);
}

void add_output(Json& object, const std::string& output) {
  for (const std::string& line : last_lines(output)) object["output"].push_back(printable(line));
}

/// The value that has the name in `entry[key]`.
template <class Enum>
Enum named_in(const Json& entry, const char* key, Enum last) {
  const std::string name = entry.at(key).get<std::string>();
  for (int value = 0; value <= static_cast<int>(last); ++value) {
    if (name_of(static_cast<Enum>(value)) == name) return static_cast<Enum>(value);
  }
  throw Failure{"'" + name + "' is not a " + key};
}

Result result_in(const Json& entry) {
  if (entry.is_object() && !entry.contains("verdict")) throw Failure{"it has no verdicts"};
  return {.rule = {entry.at("id").get<std::string>(), named_in(entry, "level", Level::info),
                   entry.value("section", ""), entry.value("rule", "")},
          .verdict = named_in(entry, "verdict", Verdict::info),
          .detail = entry.value("detail", ""),
          .expected = entry.value("expected", ""),
          .seen = entry.value("seen", ""),
          .last_sent = entry.value("last_sent", ""),
          .last_received = entry.value("last_received", ""),
          .rerun = entry.value("rerun", ""),
          .required = entry.value("required", false)};
}

}  // namespace

std::string json_report(const Findings& findings) {
  Json document = document_for(findings.target);
  for (const Result& result : findings.results) {
    Json entry = entry_for(result.rule);
    entry["verdict"] = name_of(result.verdict);
    entry["detail"] = printable(result.detail);
    add_if_any(entry, "expected", result.expected);
    add_if_any(entry, "seen", result.seen);
    add_if_any(entry, "last_sent", result.last_sent);
    add_if_any(entry, "last_received", result.last_received);
    add_if_any(entry, "rerun", result.rerun);
    add_if_any(entry, "capture", result.capture);
    add_output(entry, result.output);
    if (result.required) entry["required"] = true;
    document["cases"].push_back(entry);
  }
  add_if_any(document, "date", findings.date);
  add_if_any(document, "stopped", findings.stopped);
  for (const Gap& gap : findings.gaps) {
    Json entry{{"subject", printable(gap.subject)}, {"reason", printable(gap.reason)}};
    if (gap.count > 0) entry["count"] = gap.count;
    document["not_judged"].push_back(entry);
  }
  add_output(document, findings.output);
  return document.dump(2) + "\n";
}

std::string json_list(const std::string& target, const std::vector<Rule>& rules) {
  Json document = document_for(target);
  for (const Rule& rule : rules) document["cases"].push_back(entry_for(rule));
  return document.dump(2) + "\n";
}

std::optional<std::set<std::string>> failures_in_json(const std::string& text) {
  try {
    const Json document = Json::parse(text);
    std::set<std::string> ids;
    for (const Json& entry : document.at("cases")) {
      const std::string verdict = entry.value("verdict", "");
      if (entry.value("required", false)) continue;
      if (verdict == "fail" || verdict == "known") ids.insert(entry.at("id").get<std::string>());
    }
    return ids;
  } catch (const Json::exception&) {
    return std::nullopt;
  }
}

Findings findings_in_json(const std::string& text) {
  try {
    const Json document = Json::parse(text);
    if (document.at("schema") != schema) throw Failure{"it has another version's schema"};
    Findings findings{document.value("target", ""), {}, document.value("stopped", "")};
    findings.date = document.value("date", "");
    for (const Json& gap : document.value("not_judged", Json::array())) {
      findings.gaps.push_back(
          {gap.value("subject", ""), gap.value("reason", ""), gap.value("count", std::size_t{0})});
    }
    for (const Json& entry : document.at("cases")) findings.results.push_back(result_in(entry));
    return findings;
  } catch (const Json::exception&) {
    throw Failure{"it is not a JSON report of deskproto's"};
  }
}

}  // namespace deskproto::reports
