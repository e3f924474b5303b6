#include "conformance/engine/selection.hpp"

#include <fnmatch.h>

#include <algorithm>

namespace deskproto::engine {
namespace {

bool matches(const std::string& pattern, const Case& each) {
  const char* id = each.rule.id.c_str();
  return fnmatch(pattern.c_str(), id, 0) == 0 ||
         fnmatch((pattern + (pattern.ends_with('.') ? "*" : ".*")).c_str(), id, 0) == 0;
}

bool matches_any(const std::vector<std::string>& patterns, const Case& each) {
  return std::ranges::any_of(patterns, [&](const auto& pattern) { return matches(pattern, each); });
}

}  // namespace

Cases in_running_order(const Cases& cases) {
  Cases ordered;
  for (const Case::Role role :
       {Case::Role::foundation, Case::Role::ordinary, Case::Role::survival}) {
    for (const bool intrusive : {false, true}) {
      for (const Case& each : cases) {
        if (each.role == role && each.rule.intrusive == intrusive) ordered.push_back(each);
      }
    }
  }
  return ordered;
}

Selection::Selection(const SelectionOptions& options, const Cases& cases) : options_{options} {
  for (const auto& [name, patterns] : {std::pair{"only", &options.only},
                                       {"skip", &options.skip},
                                       {"require", &options.required}}) {
    for (const std::string& pattern : *patterns) {
      if (std::ranges::any_of(cases, [&](const Case& each) { return matches(pattern, each); })) {
        continue;
      }
      throw Failure{fmt::format("no case matches --{} '{}'; see --list", name, pattern)};
    }
  }
}

bool Selection::includes(const Case& each) const {
  return options_.only.empty() || matches_any(options_.only, each) || demands(each);
}

bool Selection::leaves_out(const Case& each) const { return matches_any(options_.skip, each); }

bool Selection::demands(const Case& each) const {
  return matches_any(options_.required, each) && !leaves_out(each);
}

}  // namespace deskproto::engine
