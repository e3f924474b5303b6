#include "reference_server/transports/http/files.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <climits>
#include <cstdlib>
#include <system_error>

#include "reference_server/transports/http/access.hpp"
#include "support/failure.hpp"
#include "support/printable.hpp"

namespace deskproto::server::http {

std::string_view media_type(std::string_view path) {
  constexpr std::pair<std::string_view, std::string_view> types[] = {
      {"css", "text/css; charset=utf-8"},
      {"gif", "image/gif"},
      {"htm", "text/html; charset=utf-8"},
      {"html", "text/html; charset=utf-8"},
      {"ico", "image/x-icon"},
      {"jpeg", "image/jpeg"},
      {"jpg", "image/jpeg"},
      {"js", "text/javascript; charset=utf-8"},
      {"json", "application/json"},
      {"mjs", "text/javascript; charset=utf-8"},
      {"mp3", "audio/mpeg"},
      {"oga", "audio/ogg"},
      {"png", "image/png"},
      {"svg", "image/svg+xml"},
      {"ttf", "font/ttf"},
      {"txt", "text/plain; charset=utf-8"},
      {"wasm", "application/wasm"},
      {"webm", "video/webm"},
      {"webp", "image/webp"},
      {"woff", "font/woff"},
      {"woff2", "font/woff2"},
  };
  const std::string_view extension = path.substr(path.rfind('.') + 1);
  for (const auto& [known, type] : types) {
    if (proto::http::equal_ignoring_case(extension, known)) return type;
  }
  return "application/octet-stream";
}

namespace {

/// With every link followed. Empty if there is no such file.
std::string resolved(const std::string& path) {
  std::array<char, PATH_MAX> buffer{};
  return realpath(path.c_str(), buffer.data()) != nullptr ? buffer.data() : "";
}

bool is_hidden(std::string_view path) { return path.find("/.") != std::string_view::npos; }

/// Relative, so that it also holds behind a reverse proxy that adds a prefix.
Reply redirect_to_folder(const Request& request) {
  const std::string_view name = request.path().substr(request.path().rfind('/') + 1);
  const std::string_view query = request.query();
  return {
      .status = 301,
      .headers = {{"Location", fmt::format("./{}/{}{}", name, query.empty() ? "" : "?", query)}}};
}

}  // namespace

Files::Files(const std::string& folder) : root_{resolved(folder + "/")} {
  if (root_.empty()) {
    throw Failure{fmt::format("cannot serve the folder '{}': {}; check the path", printable(folder),
                              std::generic_category().message(errno))};
  }
  if (!root_.ends_with('/')) root_ += '/';
}

bool Files::serves(const std::string& file) const {
  const std::string real = resolved(file);
  return real.starts_with(root_) && !is_hidden(real.substr(root_.size() - 1));
}

Reply Files::operator()(const Request& request) const {
  Reply missing{404, "There is no such file.\n"};
  std::string path = percent_decoded(request.path());
  if (!path.starts_with('/') || is_hidden(path) || path.find('\0') != path.npos) return missing;
  const bool wants_index = path.ends_with('/');
  if (wants_index) path += "index.html";

  const std::string real = resolved(root_ + path);
  if (!serves(real)) return missing;
  // Without O_NONBLOCK, opening a named pipe would stop the whole program.
  const int descriptor = open(real.c_str(), O_RDONLY | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK);
  if (descriptor < 0 && (errno == EMFILE || errno == ENFILE)) {
    return {503, "The server is out of file descriptors; try again.\n"};
  }
  if (descriptor < 0) return missing;
  struct stat status{};
  const bool regular = fstat(descriptor, &status) == 0 && S_ISREG(status.st_mode);
  std::FILE* file = regular ? fdopen(descriptor, "rb") : nullptr;
  if (file == nullptr) {
    close(descriptor);
    return S_ISDIR(status.st_mode) && !wants_index ? redirect_to_folder(request) : missing;
  }
  return {.content_type = std::string{media_type(path)},
          .file = {file, [](std::FILE* done) { static_cast<void>(std::fclose(done)); }},
          .file_size = static_cast<std::uint64_t>(status.st_size)};
}

}  // namespace deskproto::server::http
