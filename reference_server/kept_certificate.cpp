#include "reference_server/kept_certificate.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <filesystem>
#include <system_error>

#include "support/failure.hpp"
#include "support/log.hpp"

namespace deskproto::server {
namespace {

namespace fs = std::filesystem;

/// The file appears whole, for its owner alone, and never replaces that of a server which started
/// at the same moment.
void create(const fs::path& path, const std::string& text) {
  fs::create_directories(path.parent_path());
  std::string temporary = path.string() + ".XXXXXX";
  const int file = mkstemp(temporary.data());
  if (file < 0) throw std::system_error{errno, std::generic_category()};
  errno = ENOSPC;  // A short write sets none.
  const bool made = write(file, text.data(), text.size()) == std::ssize(text) && fsync(file) == 0 &&
                    (link(temporary.c_str(), path.c_str()) == 0 || errno == EEXIST);
  const int error = errno;
  close(file);
  unlink(temporary.c_str());
  if (!made) throw std::system_error{error, std::generic_category()};
}

}  // namespace

std::string usual_state_folder() {
  const char* state = std::getenv("XDG_STATE_HOME");
  if (state != nullptr && *state == '/') return fs::path{state} / "deskproto";
  const char* home = std::getenv("HOME");
  return home != nullptr && *home != 0 ? fs::path{home} / ".local/state/deskproto" : fs::path{};
}

std::shared_ptr<TlsContext> kept_certificate(const std::string& folder) {
  if (folder.empty()) return TlsContext::self_signed();
  const std::string path = fs::path{folder} / "certificate.pem";
  try {
    if (!fs::exists(path)) create(path, proto::adapters::new_certificate_pem());
    return TlsContext::server(path, path);
  } catch (const std::system_error& error) {
    log::warn("cannot keep a certificate in '{}': {}; clients will see a new one at each start",
              folder, error.code().message());
    return TlsContext::self_signed();
  } catch (const Failure& failure) {
    throw Failure{fmt::format("{}, or delete the file to have a new one made", failure.what())};
  }
}

}  // namespace deskproto::server
