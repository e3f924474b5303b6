#include <fmt/format.h>

#include <algorithm>

#include "conformance/reports/grid.hpp"
#include "conformance/reports/markup.hpp"
#include "support/printable.hpp"

namespace deskproto::reports {
namespace {

using Line = std::vector<std::string>;

/// The heading first.
std::vector<Line> lines_of(const Grid& grid, const GridTable& table) {
  std::vector<Line> lines{{table.corner}};
  for (const Column& column : grid.columns) lines.back().push_back(printable(column.name));
  for (const GridRow& row : table.rows) {
    lines.push_back({printable(row.name)});
    for (const GridCell& cell : row.cells) lines.back().push_back(cell.text);
  }
  return lines;
}

std::string markdown_text(std::string_view text) {
  constexpr std::string_view special = "\\`*_[]<>|&~$:@";
  std::string escaped;
  for (const char c : text) {
    if (special.find(c) != std::string_view::npos) escaped += '\\';
    escaped += c;
  }
  return escaped;
}

std::string anchor_of(std::size_t column, const Result& result) {
  return fmt::format("{}-{}", column + 1, result.rule.id);
}

std::string html_cell(const GridCell& cell, std::size_t column) {
  if (!cell.standing) return "<td></td>";
  std::string content = cell.text;
  if (cell.result != nullptr && is_broken(*cell.standing)) {
    content = fmt::format("<a href=\"#{}\">{}</a>", markup_text(anchor_of(column, *cell.result)),
                          content);
  }
  if (cell.result != nullptr && !is_broken(*cell.standing) && !cell.result->detail.empty()) {
    content += "<small>" + markup_text(cell.result->detail) + "</small>";
  }
  return fmt::format("<td class=\"{}\">{}</td>", name_of(*cell.standing), content);
}

std::string html_runs(const Grid& grid) {
  std::string html = "<h2>Runs</h2>\n<article class=\"info\"><dl class=\"runs\">\n";
  for (const auto& [name, findings] : grid.columns) {
    html += fmt::format("<dt>{}</dt><dd><code>{}</code>, {}{}</dd>\n", markup_text(name),
                        markup_text(findings.target), date_in_words(findings), html_gaps(findings));
  }
  return html + "</dl></article>\n";
}

std::string html_table(const Grid& grid, const GridTable& table) {
  std::string html =
      fmt::format("<h2>{}</h2>\n<div class=\"sheet\"><table>\n<thead><tr><th>{}</th>", table.title,
                  table.corner);
  for (const Column& column : grid.columns) html += "<th>" + markup_text(column.name) + "</th>";
  html += "</tr></thead>\n<tbody>\n";
  for (const GridRow& row : table.rows) {
    std::string name;
    for (const char c : markup_text(row.name)) name += c == '.' ? ".<wbr>" : std::string{c};
    html += row.rule == nullptr ? fmt::format("<tr><th>{}</th>", name)
                                : fmt::format("<tr><th><code>{}</code><small>{}</small></th>", name,
                                              markup_text(row.rule->text));
    for (std::size_t i = 0; i < row.cells.size(); ++i) html += html_cell(row.cells[i], i);
    html += "</tr>\n";
  }
  return html + "</tbody></table></div>\n";
}

std::string html_failures_of(const Column& column, std::size_t number) {
  std::string html;
  if (const std::string& why = column.findings.stopped; !why.empty()) {
    html =
        "<p class=\"outcome fail\">The run could not be completed: " + markup_text(why) + "</p>\n";
  }
  for (const Result& result : column.findings.results) {
    const Standing standing = standing_in_grid(result);
    if (is_broken(standing)) html += html_failure(result, standing, anchor_of(number, result));
  }
  return html.empty() ? html : "<h2>" + markup_text(column.name) + "</h2>\n" + html;
}

}  // namespace

std::string text_grid(const Grid& grid) {
  std::string text;
  for (const GridTable& table : grid.tables) {
    const std::vector<Line> lines = lines_of(grid, table);
    std::vector<std::size_t> widths(lines.front().size());
    for (const Line& line : lines) {
      for (std::size_t i = 0; i < line.size(); ++i) widths[i] = std::max(widths[i], line[i].size());
    }
    text += fmt::format("{}{}\n", text.empty() ? "" : "\n", table.title);
    for (const Line& line : lines) {
      text += fmt::format("  {:<{}}", line.front(), widths.front());
      for (std::size_t i = 1; i < line.size(); ++i)
        text += fmt::format("  {:>{}}", line[i], widths[i]);
      text += '\n';
    }
  }
  return text;
}

std::string markdown_grid(const Grid& grid) {
  std::string text;
  for (const GridTable& table : grid.tables) {
    text += fmt::format("{}### {}\n\n", text.empty() ? "" : "\n", table.title);
    for (bool heading = true; const Line& line : lines_of(grid, table)) {
      for (const std::string& cell : line) {
        text += cell == label_of(Standing::fail) ? "| **" + cell + "** "
                                                 : "| " + markdown_text(cell) + " ";
      }
      text += "|\n";
      if (!std::exchange(heading, false)) continue;
      text += "| --- |";
      for (std::size_t i = 1; i < line.size(); ++i) text += " :-: |";
      text += '\n';
    }
  }
  return text;
}

std::string html_grid(const Grid& grid) {
  std::string body =
      "<header>\n<h1>Conformance grid</h1>\n<p class=\"faint\">FAIL is a broken MUST rule, and "
      "WARN a broken SHOULD; each leads to what was seen.</p>\n</header>\n<main>\n";
  body += html_runs(grid);
  for (const GridTable& table : grid.tables) body += html_table(grid, table);
  for (std::size_t i = 0; i < grid.columns.size(); ++i)
    body += html_failures_of(grid.columns[i], i);
  return html_page("deskproto: conformance grid", body + "</main>\n");
}

}  // namespace deskproto::reports
