#include "conformance/engine/run.hpp"

#include <algorithm>

namespace deskproto::engine {

bool Run::has_failed(const std::string& id) {
  if (!results.contains(id)) traces.unjudged_needs.insert(id);
  return obstacles.contains(id);
}

void Run::needs(const std::string& id) {
  if (has_failed(id)) throw Skip{obstacles.at(id), unjudged::dependants};
}

void Run::may_suffer_from(const std::string& id) {
  has_failed(id);
  traces.suspects.insert(id);
}

void Run::needs_support(const std::string& id) {
  needs(id);
  const auto found = results.find(id);
  if (found == results.end()) return;
  skip_unless(found->second.verdict != reports::Verdict::skip, found->second.detail);
}

void Run::note(const std::string& remark) {
  if (traces.note.find(remark) != std::string::npos) return;
  traces.note += (traces.note.empty() ? "" : "; ") + remark;
}

void Run::leave_unjudged(std::string_view subject, const std::string& reason) {
  if (subject == unjudged::dependants) {
    return leave_unjudged(unjudged::cases, "built on a case that failed or was left out");
  }
  const bool counted = subject == unjudged::cases;
  auto gap = std::ranges::find_if(gaps, [&](const reports::Gap& each) {
    return each.subject == subject && (!counted || each.reason == reason);
  });
  if (gap == gaps.end()) gap = gaps.insert(gap, {std::string{subject}, reason});
  if (counted) ++gap->count;
}

}  // namespace deskproto::engine
