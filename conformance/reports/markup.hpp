#pragma once

#include <string>
#include <string_view>

#include "conformance/reports/standing.hpp"

namespace deskproto::reports {

/// Any bytes as the text of an element or of a quoted attribute, in XML or HTML.
std::string markup_text(std::string_view text);

/// A whole page, which loads nothing and runs nothing. `title` is text, and `body` is HTML.
std::string html_page(std::string_view title, std::string_view body);
std::string date_in_words(const Findings& findings);
/// A paragraph on what the run could not judge, or nothing.
std::string html_gaps(const Findings& findings);
std::string html_badge(Standing standing);
/// A failure in full, with its pictures. `anchor` is its element's id.
std::string html_failure(const Result& result, Standing standing, std::string_view anchor);

}  // namespace deskproto::reports
