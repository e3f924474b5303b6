#include "conformance/reports/markup.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <vector>

#include "conformance/reports/pictures.hpp"
#include "conformance/reports/style.hpp"
#include "proto/base64.hpp"
#include "proto/version.hpp"
#include "support/printable.hpp"

namespace deskproto::reports {
namespace {

std::string html_figure(std::string_view caption, const std::string& png) {
  std::vector<std::uint8_t> encoded(proto::base64::encoded_size(png.size()));
  const auto text = proto::base64::encode(proto::as_bytes(png), encoded);
  return fmt::format(
      "<figure><figcaption>{0}</figcaption><img alt=\"{0}\" src=\"data:image/png;base64,{1}\">"
      "</figure>\n",
      caption, proto::as_text(*text));
}

std::string html_pictures(const Pictures& pictures) {
  const proto::Rect area = pictures.area;
  const std::string part =
      area.size() == pictures.screen
          ? ""
          : fmt::format("The {}x{} at {},{} of ", area.width, area.height, area.x, area.y);
  return fmt::format(
      "<div class=\"pictures\">\n{}{}{}</div>\n"
      "<small class=\"faint\">{}{}x{} pixels. The wrong ones are red in the difference.</small>\n",
      html_figure("Expected", pictures.expected), html_figure("Actual", pictures.actual),
      html_figure("Difference", pictures.difference), part, pictures.screen.width,
      pictures.screen.height);
}

}  // namespace

std::string markup_text(std::string_view text) {
  const std::string safe = printable(text);
  std::string result;
  for (std::string_view rest = safe; !rest.empty(); rest.remove_prefix(1)) {
    // U+FFFE and U+FFFF are good UTF-8, but XML has no way to spell them.
    if (rest.starts_with("\xef\xbf\xbe") || rest.starts_with("\xef\xbf\xbf")) {
      result += fmt::format(R"(\xef\xbf\x{:02x})", static_cast<unsigned char>(rest[2]));
      rest.remove_prefix(2);
      continue;
    }
    switch (rest.front()) {
      case '&': result += "&amp;"; break;
      case '<': result += "&lt;"; break;
      case '>': result += "&gt;"; break;
      case '"': result += "&quot;"; break;
      default: result += rest.front();
    }
  }
  return result;
}

std::string html_page(std::string_view title, std::string_view body) {
  return fmt::format(R"(<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{}</title>
<style>{}</style>
</head>
<body>
{}<footer>Made by deskproto {}.</footer>
</body>
</html>
)",
                     markup_text(title), style_sheet, body, DESKPROTO_VERSION);
}

std::string date_in_words(const Findings& findings) {
  std::string date = findings.date.substr(0, sizeof "0000-00-00T00:00" - 1);
  std::ranges::replace(date, 'T', ' ');
  return date.empty() ? "no date" : markup_text(date) + " UTC";
}

std::string html_gaps(const Findings& findings) {
  if (findings.gaps.empty()) return {};
  return "<p class=\"faint\">" + markup_text(describe_gaps(findings)) + "</p>\n";
}

std::string html_badge(Standing standing) {
  return fmt::format("<span class=\"badge {}\">{}</span>", name_of(standing), label_of(standing));
}

std::string html_failure(const Result& result, Standing standing, std::string_view anchor) {
  std::string html =
      fmt::format("<article class=\"{}\" id=\"{}\">\n<h3>{} {}</h3>\n<dl>\n", name_of(standing),
                  markup_text(anchor), html_badge(standing), markup_text(result.rule.id));
  for (const auto& [name, value] : evidence_of(result)) {
    const std::string text = markup_text(value);
    const bool is_bytes = name == "Sent" || name == "Received" || name == "Output";
    html += fmt::format("<dt>{}</dt><dd{}>{}</dd>\n", name, is_bytes ? " class=\"bytes\"" : "",
                        name == "Rerun" ? "<code>" + text + "</code>" : text);
  }
  return html + "</dl>\n" + (result.pictures ? html_pictures(*result.pictures) : "") +
         "</article>\n";
}

}  // namespace deskproto::reports
