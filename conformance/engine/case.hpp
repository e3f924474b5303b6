#pragma once

#include <fmt/format.h>

#include <functional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "conformance/engine/run.hpp"

namespace deskproto::engine {

/// One rule and its test, which passes by returning, and otherwise throws `Fault` or `Skip`.
struct Case {
  enum class Role { foundation, ordinary, survival };

  reports::Rule rule;
  std::function<void(Run&)> test;
  Role role = Role::ordinary;

  Case& intrusive() {
    rule.intrusive = true;
    return *this;
  }
  /// It runs first even if it was not selected, and the run ends if it fails.
  Case& foundation() {
    role = Role::foundation;
    return *this;
  }
  /// It comes last, has no test, and fails if the peer does not outlive ordinary sessions.
  Case& survival() {
    role = Role::survival;
    return *this;
  }
};

using Cases = std::vector<Case>;

/// Adds the cases for one section of a specification. Their ids start with `prefix`, and their
/// tests get the protocol's own kind of `Run`.
template <class ProtocolRun>
class Section {
 public:
  using Test = std::function<void(ProtocolRun&)>;

  Section(Cases& cases, std::string prefix, std::string title)
      : cases_{cases}, prefix_{std::move(prefix)}, title_{std::move(title)} {}

  Case& must(std::string_view name, std::string rule, Test test) const {
    return add(cases_, {id_of(name), reports::Level::must, title_, std::move(rule)},
               std::move(test));
  }
  Case& should(std::string_view name, std::string rule, Test test) const {
    return add(cases_, {id_of(name), reports::Level::should, title_, std::move(rule)},
               std::move(test));
  }
  /// For what is worth knowing, and that no sentence of the specification demands.
  Case& info(std::string_view name, std::string subject, Test test) const {
    return add(cases_, {id_of(name), reports::Level::info, title_, std::move(subject)},
               std::move(test));
  }

  /// For a rule that a judge has already put into words.
  static Case& add(Cases& cases, reports::Rule rule, Test test) {
    return cases.emplace_back(Case{std::move(rule), [test = std::move(test)](Run& run) {
                                     test(static_cast<ProtocolRun&>(run));
                                   }});
  }

 private:
  std::string id_of(std::string_view name) const { return fmt::format("{}.{}", prefix_, name); }

  Cases& cases_;
  std::string prefix_;
  std::string title_;
};

}  // namespace deskproto::engine
