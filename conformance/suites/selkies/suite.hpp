#pragma once

#include "conformance/selkies/viewer.hpp"
#include "conformance/suites/run.hpp"

namespace deskproto::selkies {

using suites::require;
using suites::Run;
using suites::skip_unless;

/// Adds one dialect's cases. Each test gets a viewer of its own.
class Suite {
 public:
  using Test = std::function<void(Run&, Viewer&)>;

  explicit Suite(Dialect dialect) : dialect_{dialect} {}

  bool is_document() const { return dialect_ == Dialect::document; }
  /// Names where the cases that follow come from: a part of the document, or upstream's source.
  void section(const char* in_document, const char* in_upstream = "") {
    section_ = is_document() ? fmt::format("Selkies protocol 1.0, {}", in_document)
                             : fmt::format("selkies-project/selkies, {}", in_upstream);
  }
  /// The cases that follow start with the whole picture, and are skipped if there can be none.
  void need_pictures() { watching_ = true; }

  suites::Case& must(const char* name, const char* rule, const Test& test) {
    return place().must(name, rule, with_viewer(test));
  }
  suites::Case& should(const char* name, const char* rule, const Test& test) {
    return place().should(name, rule, with_viewer(test));
  }

  suites::Cases cases;

 private:
  suites::Section place() { return {cases, std::string{name_of(dialect_)}, section_}; }

  suites::Case::Test with_viewer(const Test& test) const {
    return [test, dialect = dialect_, watching = watching_](Run& run) {
      if (watching) {
        run.needs_support(fmt::format("{}.picture.decodes", name_of(dialect)));
        run.needs(fmt::format("{}.picture.whole", name_of(dialect)));
      }
      Viewer viewer{run.loop, run.target, dialect};
      if (watching) viewer.watch();
      test(run, viewer);
    };
  }

  Dialect dialect_;
  std::string section_;
  bool watching_ = false;
};

inline void needs(const Run& run, const Viewer& viewer, std::string_view name) {
  run.needs(fmt::format("{}.{}", name_of(viewer.dialect()), name));
}

/// Twice, since stripes that were already on their way can pass for the first answer.
inline void require_service(const Run& run, Viewer& viewer) {
  needs(run, viewer, "picture.refresh");
  viewer.refresh();
  viewer.refresh();
}

/// The cases for all but the greeting and the picture.
void add_message_cases(Suite& suite);

}  // namespace deskproto::selkies
