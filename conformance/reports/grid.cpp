#include "conformance/reports/grid.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <map>

#include "conformance/commands.hpp"
#include "conformance/reports/files.hpp"
#include "conformance/reports/formats.hpp"
#include "support/failure.hpp"

namespace deskproto::reports {
namespace {

/// A row for each case of any run, in the order in which they first come.
std::vector<GridRow> case_rows(const std::vector<Column>& columns) {
  std::vector<GridRow> rows;
  std::map<std::string_view, std::size_t> places;
  for (std::size_t column = 0; column < columns.size(); ++column) {
    for (const Result& result : columns[column].findings.results) {
      const auto [place, is_new] = places.emplace(result.rule.id, rows.size());
      if (is_new)
        rows.push_back({result.rule.id, &result.rule, std::vector<GridCell>(columns.size())});
      const Standing standing = standing_in_grid(result);
      rows[place->second].cells[column] = {std::string{label_of(standing)}, standing, &result};
    }
  }
  return rows;
}

/// Of every case, if `group` is none.
Counts count_column(const Column& column, std::optional<std::string_view> group = {}) {
  Counts counts;
  for (const Result& result : column.findings.results) {
    if (!group || group_of(result.rule.id) == *group) counts.add(standing_in_grid(result));
  }
  return counts;
}

GridTable totals_table(const std::vector<Column>& columns) {
  GridTable table{"Totals", "Cases"};
  const auto add = [&](const char* name, Standing standing) {
    GridRow& row = table.rows.emplace_back(GridRow{name});
    for (const Column& column : columns) {
      const std::size_t count = count_column(column)[standing];
      row.cells.push_back({std::to_string(count), count > 0 ? standing : Standing::skip});
    }
  };
  add("Passed", Standing::pass);
  add("Broke a MUST", Standing::fail);
  add("Broke a SHOULD", Standing::warn);
  add("Skipped", Standing::skip);

  const auto complete = [](const Column& column) { return column.findings.stopped.empty(); };
  if (std::ranges::all_of(columns, complete)) return table;
  GridRow& row = table.rows.emplace_back(GridRow{"The run was completed"});
  for (const Column& column : columns) {
    row.cells.push_back(complete(column) ? GridCell{"yes", Standing::pass}
                                         : GridCell{"NO", Standing::fail});
  }
  return table;
}

GridTable groups_table(const std::vector<Column>& columns) {
  GridTable table{"Passed, of those judged", "Group"};
  for (const Column& source : columns) {
    for (const std::string_view group : groups_of(source.findings.results)) {
      if (std::ranges::find(table.rows, group, &GridRow::name) != table.rows.end()) continue;
      GridRow& row = table.rows.emplace_back(GridRow{std::string{group}});
      for (const Column& column : columns) {
        const Counts counts = count_column(column, group);
        row.cells.push_back(
            counts.judged() == 0
                ? GridCell{"-", Standing::skip}
                : GridCell{fmt::format("{}/{}", counts[Standing::pass], counts.judged()),
                           counts.worst()});
      }
    }
  }
  return table;
}

Column read_column(const std::string& argument, const GridOptions& options) {
  const std::size_t equals = argument.find('=');
  std::error_code absent;
  const bool named =
      equals != std::string::npos && equals > 0 && !std::filesystem::exists(argument, absent);
  const std::string path = named ? argument.substr(equals + 1) : argument;
  std::string name = named ? argument.substr(0, equals) : path.substr(path.rfind('/') + 1);
  if (!named && name.ends_with(".json")) name.resize(name.rfind('.'));
  if (same_file(path, options.html) || same_file(path, options.markdown)) {
    throw Failure{fmt::format("'{}' is one of the reports; write the grid to another file", path)};
  }
  try {
    return {name, findings_in_json(read_text(path))};
  } catch (const Failure& why) {
    throw Failure{fmt::format("cannot use the report '{}': {}; make one with `check --json FILE`",
                              path, why.what())};
  }
}

}  // namespace

Standing standing_in_grid(const Result& result) {
  if (result.verdict != Verdict::known) return standing_of(result, false);
  return result.rule.level == Level::must ? Standing::fail : Standing::warn;
}

Grid::Grid(const std::vector<Column>& runs, bool all_cases)
    : columns{runs}, tables{totals_table(runs), groups_table(runs)} {
  std::vector<GridRow> rows = case_rows(runs);
  std::erase_if(rows, [&](const GridRow& row) {
    return !all_cases && std::ranges::none_of(row.cells, [](const GridCell& cell) {
      return cell.standing && is_broken(*cell.standing);
    });
  });
  if (rows.empty()) return;
  tables.push_back(
      {all_cases ? "All cases" : "Cases that fail somewhere", "Case", std::move(rows)});
}

}  // namespace deskproto::reports

deskproto::ExitStatus deskproto::run_grid(const GridOptions& options) {
  using namespace reports;
  std::vector<Column> columns;
  for (const std::string& argument : options.reports) {
    Column column = read_column(argument, options);
    if (std::ranges::find(columns, column.name, &Column::name) != columns.end()) {
      throw Failure{fmt::format("two reports are named '{}'; give them as NAME=FILE", column.name)};
    }
    columns.push_back(std::move(column));
  }
  require_writable({options.markdown, options.html});
  const Grid grid{columns, options.all};
  if (!options.markdown.empty()) write_file(options.markdown, markdown_grid(grid));
  if (!options.html.empty()) write_file(options.html, html_grid(grid));
  if (options.markdown.empty() && options.html.empty()) {
    write_file(std::string{standard_output}, text_grid(grid));
  }
  return ExitStatus::all_well;
}
