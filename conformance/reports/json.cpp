#include <nlohmann/json.hpp>

#include "conformance/reports/formats.hpp"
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
    document["cases"].push_back(entry);
  }
  add_if_any(document, "stopped", findings.stopped);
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
      if (verdict == "fail" || verdict == "known") ids.insert(entry.at("id").get<std::string>());
    }
    return ids;
  } catch (const Json::exception&) {
    return std::nullopt;
  }
}

}  // namespace deskproto::reports
