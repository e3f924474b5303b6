#pragma once

// Several runs side by side.

#include <optional>
#include <string>
#include <vector>

#include "conformance/reports/standing.hpp"

namespace deskproto::reports {

struct Column {
  std::string name;
  Findings findings;
};

struct GridCell {
  std::string text;
  std::optional<Standing> standing;
  const Result* result = nullptr;
};

struct GridRow {
  std::string name;
  const Rule* rule = nullptr;
  std::vector<GridCell> cells;  ///< One for each column.
};

struct GridTable {
  std::string title;
  std::string corner;  ///< What the rows are.
  std::vector<GridRow> rows;
};

/// It points into its columns, which must outlive it.
struct Grid {
  /// Unless `all_cases`, only those that are broken somewhere have a row.
  Grid(const std::vector<Column>& runs, bool all_cases);

  const std::vector<Column>& columns;
  std::vector<GridTable> tables;
};

/// A baseline hides nothing here: a known failure is a failure, and of a SHOULD rule a warning.
Standing standing_in_grid(const Result& result);

std::string text_grid(const Grid& grid);
std::string markdown_grid(const Grid& grid);
std::string html_grid(const Grid& grid);

}  // namespace deskproto::reports
