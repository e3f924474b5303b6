#include <fmt/format.h>

#include "conformance/reports/formats.hpp"
#include "conformance/reports/markup.hpp"

namespace deskproto::reports {
namespace {

std::string outcome_of(const Findings& findings, const Counts& counts) {
  const auto line = [](Standing standing, const std::string& text) {
    return fmt::format("<p class=\"outcome {}\">{}</p>\n", name_of(standing), markup_text(text));
  };
  if (!findings.stopped.empty()) {
    return line(Standing::fail, "The run could not be completed: " + findings.stopped);
  }
  if (counts.judged() == 0) return line(Standing::skip, "No case could be judged.");
  if (counts.worst() == Standing::pass) {
    return line(Standing::pass, "Every case that could be judged passed.");
  }
  if (counts.worst() != Standing::fail) {
    return line(counts.worst(), "Rules were broken, but none that fails the run.");
  }
  return line(Standing::fail,
              fmt::format("{} of the {} judged failed.", counts[Standing::fail], counts.judged()));
}

std::string page_header(const Findings& findings, bool strict) {
  const Counts counts{findings.results, strict};
  std::string html = fmt::format(
      "<header>\n<p class=\"faint\">Conformance report{}, {}</p>\n<h1>{}</h1>\n{}{}<ul "
      "class=\"counts\">\n",
      strict ? ", strict" : "", date_in_words(findings), markup_text(findings.target),
      outcome_of(findings, counts), html_gaps(findings));
  const auto add = [&](Standing standing, std::string_view words) {
    html += fmt::format("<li class=\"{}\"><b>{}</b> {}</li>\n",
                        name_of(counts[standing] > 0 ? standing : Standing::skip), counts[standing],
                        words);
  };
  add(Standing::pass, "passed");
  add(Standing::fail, "failed");
  add(Standing::warn, "with a warning");
  add(Standing::known, "known");
  add(Standing::skip, "skipped");
  add(Standing::info, "observed");
  return html + "</ul>\n</header>\n";
}

std::string failures_under(std::string_view title, Standing standing, const Findings& findings,
                           bool strict) {
  std::string html;
  for (const Result& result : findings.results) {
    if (standing_of(result, strict) != standing) continue;
    html += html_failure(result, standing, result.rule.id);
  }
  return html.empty() ? html : fmt::format("<h2>{}</h2>\n{}", title, html);
}

std::string case_row(const Result& result, Standing standing) {
  const std::string id = markup_text(result.rule.id);
  const std::string note =
      result.detail.empty() ? "" : "<div class=\"faint\">" + markup_text(result.detail) + "</div>";
  return fmt::format("<tr><td>{}</td><td><code>{}</code></td><td title=\"{}\">{}{}</td></tr>\n",
                     html_badge(standing),
                     is_broken(standing) ? fmt::format("<a href=\"#{0}\">{0}</a>", id) : id,
                     markup_text(result.rule.section), markup_text(result.rule.text), note);
}

std::string group_section(std::string_view group, const Findings& findings, bool strict) {
  Counts counts;
  std::string marks;
  std::string rows;
  for (const Result& result : findings.results) {
    if (group_of(result.rule.id) != group) continue;
    const Standing standing = standing_of(result, strict);
    counts.add(standing);
    marks += fmt::format("<i class=\"{}\" title=\"{}\"></i>", name_of(standing),
                         markup_text(result.rule.id));
    rows += case_row(result, standing);
  }
  const std::string score =
      counts.judged() == 0
          ? "not judged"
          : fmt::format("{} of {} passed", counts[Standing::pass], counts.judged());
  constexpr std::size_t short_run = 30;
  return fmt::format(
      "<details{}><summary><code>{}</code> <span class=\"faint\">{}</span> {}</summary>\n"
      "<table>\n{}</table></details>\n",
      findings.results.size() <= short_run ? " open" : "", markup_text(group), score, marks, rows);
}

}  // namespace

std::string html_report(const Findings& findings, bool strict) {
  std::string body = page_header(findings, strict) + "<main>\n";
  body += failures_under("Failures", Standing::fail, findings, strict);
  body += failures_under("Warnings", Standing::warn, findings, strict);
  body += failures_under("Known failures", Standing::known, findings, strict);
  body += "<h2>All cases</h2>\n";
  for (const std::string_view group : groups_of(findings.results)) {
    body += group_section(group, findings, strict);
  }
  return html_page("deskproto: " + findings.target, body + "</main>\n");
}

}  // namespace deskproto::reports
