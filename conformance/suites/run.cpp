#include "conformance/suites/run.hpp"

#include "conformance/suites/viewer.hpp"

namespace deskproto::suites {

void Run::needs(const std::string& id) const {
  const auto found = results.find(id);
  if (found == results.end()) return;
  skip_unless(found->second.verdict != reports::Verdict::fail,
              "it builds on " + id + ", which failed");
}

void Run::needs_support(const std::string& id) const {
  needs(id);
  const auto found = results.find(id);
  if (found == results.end()) return;
  skip_unless(found->second.verdict != reports::Verdict::skip, found->second.detail);
}

void Run::note(const std::string& remark) {
  if (traces.note.find(remark) != std::string::npos) return;
  traces.note += (traces.note.empty() ? "" : "; ") + remark;
}

const client::Picture& Run::raw_picture(const std::optional<proto::rfb::PixelFormat>& format) {
  for (const auto& [known_format, picture] : pictures_) {
    if (known_format == format) return picture;
  }
  Viewer viewer{*this};
  if (format) viewer.send(proto::rfb::SetPixelFormat{*format});
  viewer.list({proto::rfb::Encoding::raw});
  // A colour map may follow the pixels that use it.
  if (format && !format->true_colour) viewer.fetch();
  return pictures_.emplace_back(format, viewer.fetch()).second;
}

}  // namespace deskproto::suites
